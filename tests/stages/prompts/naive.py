"""Slow, plain versions of what the package works out on graphs."""

import math
import random
from collections import Counter, defaultdict
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy.optimize import milp

from speechsift.formats.grammar import read_grammar
from speechsift.formats.grammar.builder import Builder
from speechsift.stages.prompts.method.language import make_language


def sentences(acceptor, max_words):
    """Every sentence of up to `max_words` words, as strings, by trying every path."""
    arcs = defaultdict(list)
    for source, target, label in zip(acceptor.source, acceptor.target, acceptor.label, strict=True):
        arcs[source].append((target, () if label < 0 else (acceptor.words[label],)))
    seen, pending = {(0, ())}, [(0, ())]
    while pending:
        state, words = pending.pop()
        for target, word in arcs[state]:
            if len(words + word) <= max_words and (target, words + word) not in seen:
                seen.add((target, words + word))
                pending.append((target, words + word))
    return {" ".join(words) for state, words in seen if math.isfinite(acceptor.final_cost[state])}


def read(path, max_words=10, **options):
    return sentences(read_grammar(path, **options).acceptor, max_words)


def jsgf(folder, rules, name="main"):
    path = folder / f"{name}.gram"
    path.write_text(f"#JSGF V1.0;\ngrammar {name};\n{rules}\n", encoding="utf-8")
    return path


def language_of(folder, expansion, max_words=None):
    grammar = read_grammar(jsgf(folder, f"public <s> = {expansion};"))
    return make_language(grammar.acceptor, max_words)


def random_grammar(seed, loops=False):
    """A small ambiguous acceptor with epsilons, whose few words recur on many arcs."""
    rng = random.Random(seed)
    builder, size = Builder(Path()), rng.randint(4, 7)
    for state in range(size):
        builder.state(state)
    for state in range(size - 1):
        builder.add_arc(state, state + 1, rng.choice("abcd"))
    for _ in range(rng.randint(3, 9)):
        ends = rng.choices(range(size), k=2) if loops else sorted(rng.sample(range(size), 2))
        builder.add_arc(*ends, rng.choice([*"abcde", None]))
    builder.set_final(size - 1)
    builder.set_final(rng.randrange(size))
    return builder.build().trimmed()


def spelled(script, language):
    return [" ".join(language.words[word] for word in words) for words in script.sentences()]


def bigrams(sentence):
    return list(pairwise(sentence.split()))


def triphones(sentence, lexicon):
    """Runs of three phones that are not all from one word. An unknown word breaks a run."""
    phones = [
        (phone, place)
        for place, word in enumerate(sentence.split())
        for phone in lexicon.get(word, [None])
    ]
    runs = (zip(*phones[start : start + 3], strict=True) for start in range(len(phones) - 2))
    return [names for names, places in runs if None not in names and len(set(places)) > 1]


def tally(script, units=bigrams):
    return Counter(unit for sentence in script for unit in units(sentence))


def with_lone_words(pool, units=bigrams):
    """Count as a unit, too, a word that is in no longer sentence."""
    joined = {word for sentence in pool if " " in sentence for word in sentence.split()}
    return lambda sentence: units(sentence) if " " in sentence or sentence in joined else [sentence]


def occurrences(pool, units):
    counts = [Counter(units(sentence)) for sentence in pool]
    return np.array([[count[unit] for count in counts] for unit in tally(pool, units)])


def smallest_cover(pool, units, copies=1, words_first=False):
    """(sentences, words) of the best cover, as set cover over the listed sentences."""
    pool = sorted(pool)
    lengths = np.array([len(sentence.split()) for sentence in pool])
    cost = 1000 * lengths + 1 if words_first else 1000 + lengths
    covers = occurrences(pool, units), copies, np.inf
    uses = milp(cost, integrality=1, constraints=[covers], options={"mip_rel_gap": 0}).x.round()
    return int(uses.sum()), int(uses @ lengths)
