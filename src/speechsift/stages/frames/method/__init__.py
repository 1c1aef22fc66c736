"""Chooses training frames so that each class is equally represented (García-Moral et al. 2011)."""
