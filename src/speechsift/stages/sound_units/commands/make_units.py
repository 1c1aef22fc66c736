"""Learn sound units from a pool, for select-utts to reuse."""

from __future__ import annotations

from typing import Annotated

from speechsift.corpus.base import Corpus
from speechsift.formats.summary import Summary
from speechsift.runtime.command import Run, stage
from speechsift.runtime.options import Cmd, Encoding, Input, NumJobs, OutputDir, Seed, StrPath
from speechsift.sound import options


@stage(
    example="""
    speechsift make-units --nj 8 data/train exp/units
    speechsift select-utts --sound-units exp/units --target data/dev --hours 10 data/train exp/10h
    """
)
def make_units(
    run: Run,
    data: Annotated[StrPath, Input("The pool: a data dir, a manifest or a folder of audio.")],
    output_dir: OutputDir,
    *,
    sound_from: options.SoundFrom = None,
    sample_rate: options.SampleRate = None,
    num_clusters: options.NumClusters = None,
    encoder: options.EncoderName = None,
    encoder_layers: options.EncoderLayers = None,
    seed: Seed = 0,
    nj: NumJobs = 1,
    cmd: Cmd = None,
    encoding: Encoding = None,
) -> Summary:
    """Turn a pool's audio or stored features into discrete units, with no transcripts.

    `select-utts --sound-units` then chooses from the pool, or from any part of it, for any target
    and budget without reading it again.
    """
    from speechsift.sound.front_end import FrontEnd
    from speechsift.sound.unit_dir import write_unit_dir
    from speechsift.sound.units import learn_units

    settings = options.SoundSettings(sound_from, sample_rate, num_clusters, encoder, encoder_layers)
    pool = Corpus.read(data)
    front_end = FrontEnd.choose(settings, pool, None)
    model, sound = learn_units(run, pool, front_end, num_clusters, seed)
    write_unit_dir(run.dir, model, pool.ids, sound)
    hours = sound.seconds.sum() / 3600
    line = (
        f"Learnt {sound.num_units:,} units from {front_end.name}: "
        f"{len(sound):,} utterances, {hours:,.4g} hours"
    )
    after = {"num_units": sound.num_units, "num_utts": len(sound), "hours": hours}
    return Summary([line], after=after, details={"source": front_end.name})
