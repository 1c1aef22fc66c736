"""Vocabulary and language-model adaptation by retrieval (Bigi, Huang and De Mori, 2004)."""
