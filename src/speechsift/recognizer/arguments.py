"""The arguments that the recogniser's commands share."""

from typing import Annotated

from speechsift.runtime.options import Input, StrPath

TranscribedData = Annotated[StrPath, Input("Data dir with feats.scp and text.")]
Lang = Annotated[StrPath, Input("Lang dir, from make-lang or Kaldi's prepare_lang.sh.")]
Model = Annotated[StrPath, Input("Model dir: a GMM system, ours or Kaldi's, an MLP or a KL-HMM.")]
