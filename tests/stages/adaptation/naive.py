"""Slow and plain versions of what the package computes with arrays."""

import math
from collections import Counter, defaultdict

from speechsift.formats.arpa import read_arpa


class Backoff:
    """Looks up probabilities in an ARPA model as its format defines them."""

    def __init__(self, arpa):
        self.words = [word for word in arpa.words if word != "<s>"]
        self.order = len(arpa.orders)
        self.entries = {
            tuple(arpa.words[index] for index in ids): (10**prob, 10**backoff)
            for ngrams in arpa.orders
            for ids, prob, backoff in zip(
                ngrams.ids.tolist(), ngrams.log_prob, ngrams.log_backoff, strict=True
            )
        }

    @classmethod
    def read(cls, path):
        return cls(read_arpa(path))

    def prob(self, history, word):
        history = tuple(history)[max(0, len(history) + 1 - self.order) :]
        if (*history, word) in self.entries or not history:
            return self.entries[(*history, word)][0]
        return self.entries.get(history, (0, 1))[1] * self.prob(history[1:], word)

    def contexts(self):
        return [(), *(g for g in self.entries if len(g) < self.order and g[-1] != "</s>")]

    def worst_sum(self, step=1):
        """How far a context's probabilities are from summing to 1, at most."""
        sums = (sum(self.prob(h, word) for word in self.words) for h in self.contexts()[::step])
        return max(abs(total - 1) for total in sums)


def kneser_ney(sentences, vocabulary, order):
    """Chen and Goodman's interpolated modified Kneser-Ney, as a function of history and word."""
    seen = Counter()
    for sentence in sentences:
        tokens = ("<s>", *sentence, "</s>")
        for n in range(1, order + 1):
            seen.update(tokens[i : i + n] for i in range(len(tokens) - n + 1))
    del seen["<s>",]
    before = Counter(ngram[1:] for ngram in seen)
    counts = defaultdict(dict)
    for ngram, count in seen.items():
        is_raw = len(ngram) == order or ngram[0] == "<s>"
        counts[ngram[:-1]][ngram[-1]] = count if is_raw else before[ngram]

    def discounts(length):
        n = Counter(c for h, after in counts.items() if len(h) == length for c in after.values())
        if all(n[k] for k in (1, 2, 3, 4)):
            y = n[1] / (n[1] + 2 * n[2])
            estimates = [k - (k + 1) * y * n[k + 1] / n[k] for k in (1, 2, 3)]
            if min(estimates) > 0:
                return [0, *estimates]
        return [0, 0.5, 1, 1.5]

    table = [discounts(length) for length in range(order)]

    def prob(history, word):
        lower = prob(history[1:], word) if history else 1 / len(vocabulary)
        if not (after := counts.get(history)):
            return lower
        discount, count = table[len(history)], after.get(word, 0)
        freed = sum(discount[min(c, 3)] for c in after.values())
        return (count - discount[min(count, 3)] + freed * lower) / sum(after.values())

    return prob


def kl_distance(query, document, vocabulary):
    """Equations 2 to 4 of Bigi, Huang and De Mori, summed over the whole vocabulary."""
    epsilon = 1 / (len(vocabulary) * len(set(document)))

    def distribution(text):
        discount = 1 - (len(vocabulary) - len(set(text))) * epsilon
        probs = [discount * text.count(word) / len(text) or epsilon for word in vocabulary]
        assert math.isclose(sum(probs), 1)
        return probs

    pairs = zip(distribution(query), distribution(document), strict=True)
    return sum((p - q) * math.log(p / q) for p, q in pairs)
