"""What a reordering achieved, and the phones that it could not help."""

from __future__ import annotations

import math
from typing import Any

from speechsift.errors import some
from speechsift.formats.dict_dir import DictDir
from speechsift.formats.summary import Summary
from speechsift.stages.lexicon.method.order import Order, entropy


def summarize(dictionary: DictDir, order: Order, *, weighted: bool, searched: bool) -> Summary:
    lexicon, before, after = dictionary.lexicon, order.before, order.after
    phones = lexicon.phones
    # Silence is trained between the words, whether or not a word has it.
    speech = [phone for phone in phones if phone not in dictionary.silence_phones]
    choices = sum(len(options) > 1 for options in lexicon.pronunciations.values())
    old, new = (
        {
            "entropy": entropy(counts.values()),
            "phones_covered": len(counts),
            "phones_heard": sum(counts.get(phone, 0) > 0 for phone in speech),
            "rarest_phone_count": min((counts.get(phone, 0) for phone in speech), default=0),
        }
        for counts in (before, after)
    )
    ranked = sorted(phones, key=lambda phone: -before.get(phone, 0))
    details = {
        "words": len(lexicon.pronunciations),
        "words_with_variants": choices,
        "changed_words": len(order.moves),
        "passes": order.passes,
        "coverage_is_optimal": order.proven,
        "phones": ranked,
        "counts_before": [before.get(phone, 0) for phone in ranked],
        "counts_after": [after.get(phone, 0) for phone in ranked],
        "uniform_entropy": math.log(len(phones)),
        "missing_before": [phone for phone in phones if phone not in before],
        "missing_phones": [phone for phone in phones if phone not in after],
        "unused_phones": sorted(set(dictionary.nonsilence_phones).difference(phones)),
        "unheard_phones": [phone for phone in speech if after.get(phone) == 0],
    }
    lines = [
        f"Phone entropy of first pronunciations: {old['entropy']:.4f} -> {new['entropy']:.4f} nats",
        f"Words with a new first pronunciation: {len(order.moves):,} of {choices:,} with several",
        f"Phones in a first pronunciation: {len(before)} -> {len(after)} of {len(phones)}",
    ]
    if weighted:
        heard = f"{old['phones_heard']} -> {new['phones_heard']} of {len(speech)}"
        lines.append(f"Speech phones that a flat start on these transcripts hears: {heard}")
    return Summary(lines + _gaps(details, searched), old, new, details)


def _gaps(details: dict[str, Any], searched: bool) -> list[str]:
    """Name the phones that a flat start still cannot train."""
    lines = []
    if missing := details["missing_phones"]:
        reason = "the default method covers as many as can be"
        if searched:
            proven = details["coverage_is_optimal"]
            reason = "no order covers more" if proven else "the search reached its limit"
        lines.append(f"In no first pronunciation ({reason}): {some(missing, 50)}")
    if unheard := details["unheard_phones"]:
        lines.append(f"First only in words that the transcripts lack: {some(unheard, 50)}")
    if unused := details["unused_phones"]:
        lines.append(f"In nonsilence_phones.txt, but in no word: {some(unused, 50)}")
    return lines
