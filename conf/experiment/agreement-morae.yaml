# The protocol of agreement.yaml on Japanese, where the syllables are morae: Nakagawa 2005, Tables 3 to 7.
#   ssa adapt experiment=agreement-morae triphones=TRI morae=MORAE outside=whisper.txt data=japanese/test
# Few of these voices say more than 26 sentences, so each adapts on less speech than there.
# Plain MAP harms a model on an encoder, so the mora system adapts by method=auto.
command: adapt
parts:
  morae:  # Tables 3 to 6
    keys: model={morae} method=auto utterances=15 test=11
    conditions:
      own-output: supervision=self
      confidence: supervision=confidence
      agreement: supervision=agreement partner={triphones}
      outside-agreement: supervision=agreement partner={outside}
      transcripts: supervision=transcripts
    tables: [[label]]
  triphones:
    keys: model={triphones} method=mllr utterances=15 test=11
    conditions:
      own-output: supervision=self
      agreement: supervision=agreement partner={morae}
      outside-agreement: supervision=agreement partner={outside}
      transcripts: supervision=transcripts
    tables: [[label]]
  lecture:  # Table 7: the adaptation speech is the test speech
    keys: model={morae} method=auto utterances=15 test=same
    conditions:
      own-output: supervision=self
      agreement: supervision=agreement partner={triphones} iterations=2
      transcripts: supervision=transcripts
    tables: [[label]]
