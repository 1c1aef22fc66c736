"""Kaldi finds in our trees the states that `triphone_map.txt` lists."""

import pytest

from speechsift import map_triphones


def rows(text):
    return [line.split() for line in text.splitlines()]


@pytest.mark.parametrize("method", ["state", "triphone", "tree"])
def test_kaldi_gives_each_aligned_triphone_the_listed_pdfs(kaldi, shared_data, tmp_path, method):
    an4 = shared_data / "kaldi/an4"
    inputs = an4 / "data/train", an4 / "data/lang", an4 / "exp/mono_ali"
    map_triphones(*inputs, tmp_path / "map", method=method, num_states=200)
    (tmp_path / "lang").symlink_to(inputs[1])
    (tmp_path / "ali").symlink_to(inputs[2])
    kaldi(
        """gmm-init-model-flat --dim=1 map/tree lang/topo flat.mdl
        convert-ali ali/final.mdl flat.mdl map/tree 'ark:gunzip -c ali/ali.1.gz |' ark:new
        ali-to-pdf flat.mdl ark:new ark,t:pdfs
        ali-to-phones --write-lengths flat.mdl ark:new ark,t:phones""",
        tmp_path,
    )
    names = {number: name for name, number in rows((tmp_path / "lang/phones.txt").read_text())}
    listed = {tuple(r[:3]): r[3:] for r in rows((tmp_path / "map/triphone_map.txt").read_text())}
    pdfs = {utt: row for utt, *row in rows((tmp_path / "pdfs").read_text())}
    seen = set()
    for utt, *row in rows((tmp_path / "phones").read_text()):
        phones, start = ["SIL", *(names[number] for number in row[::3]), "SIL"], 0
        for place, length in enumerate(map(int, row[1::3])):
            found, triphone = pdfs[utt][start : start + length], tuple(phones[place : place + 3])
            if triphone[1] != "SIL":
                assert list(dict.fromkeys(found)) == listed[triphone]
                seen.add(triphone)
            start += length
    assert len(seen) > 500
