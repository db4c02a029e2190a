# Unsupervised adaptation from agreement: Nakagawa 2005, Tables 3 to 8.
#   ssa adapt experiment=agreement triphones=TRI syllables=SYLLABLE outside=pocketsphinx.ctm data=librispeech/dev
# As in the paper, the triphones adapt by MLLR; the syllable system has MAP in its chain.
command: adapt
parts:
  syllables:  # Tables 3 to 6 and 8
    keys: model={syllables} method=mllr+map utterances=20 test=10
    conditions:
      own-output: supervision=self
      confidence: supervision=confidence
      agreement: supervision=agreement partner={triphones}
      agreement+confidence: supervision=agreement+confidence partner={triphones} threshold=null
      outside-agreement: supervision=agreement partner={outside}
      transcripts: supervision=transcripts
    tables: [[label]]
  triphones:
    keys: model={triphones} method=mllr utterances=20 test=10
    conditions:
      own-output: supervision=self
      confidence: supervision=confidence
      agreement: supervision=agreement partner={syllables}
      outside-agreement: supervision=agreement partner={outside}
      transcripts: supervision=transcripts
    tables: [[label]]
  lecture:  # Table 7: the adaptation speech is the test speech
    keys: model={syllables} method=mllr+map utterances=20 test=same
    conditions:
      own-output: supervision=self
      agreement: supervision=agreement partner={triphones} iterations=3
      transcripts: supervision=transcripts
    tables: [[label]]
