# Agreement where words cannot be recognised well enough: two systems agree on phones.
#   ssa adapt experiment=agreement-phones model=MONO second=SYLLABLE data=speechocean/target
command: adapt
parts:
  phones:
    keys: lm=phones method=mllr+map utterances=10 test=10
    conditions:
      own-output: supervision=self
      confidence: supervision=confidence
      agreement: supervision=agreement partner={second}
      transcripts: supervision=transcripts
    tables: [[label]]
