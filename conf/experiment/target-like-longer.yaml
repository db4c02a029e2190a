# As target-like, up to 30 utterances, and with the methods that need no references beside them.
#   ssa adapt experiment=target-like-longer model=MONO data=librispeech/dev others=librispeech/train
command: adapt
parts:
  supervised:
    keys: test=9 lm=phones utterances=1,3,10,30
    conditions:
      mllr: method=mllr
      map: method=map
      mllr+map: method=mllr+map
      auto: method=auto
      environment: method=environment references={others} utterances=1
      generate: method=generate references={others}
      sat-like: method=sat-like references={others}
      auto-with-references: method=auto references={others}
    tables: [[utterances, label]]
  unsupervised:
    keys: test=9 lm=phones utterances=1,3,10,30 supervision=self
    conditions:
      mllr: method=mllr
      auto: method=auto
      generate: method=generate references={others}
    tables: [[utterances, label]]
