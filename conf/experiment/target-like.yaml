# Target-like features: ICA 2010, conditions 1 to 5, and the methods that go beyond them.
#   ssa adapt experiment=target-like model=MONO data=speechocean/target references=speechocean/reference
# The first condition is what the others are measured against, beside the unadapted model.
command: adapt
parts:
  supervised:
    keys: test=10 lm=phones utterances=1,3,5,10
    conditions:
      environment: method=environment
      mllr: method=mllr
      map: method=map
      environment+map: method=environment+map
      generate-mllr-all: method=generate generate.by=mllr generate.nearest=null  # conditions 1 and 2
      generate-map-all: method=generate generate.nearest=null
      generate: method=generate  # condition 3
      generate-plain-cmllr: method=generate generate.tau=0
      inverse: method=inverse  # condition 4
      sat-like: method=sat-like  # condition 5
      auto: method=auto
    tables: [[utterances, label]]
  unsupervised:
    keys: test=10 lm=phones utterances=1,3,5,10 supervision=self
    conditions:
      environment: method=environment
      mllr: method=mllr
      map: method=map
      generate-mllr-all: method=generate generate.by=mllr generate.nearest=null
      generate-map-all: method=generate generate.nearest=null
      generate: method=generate
      inverse: method=inverse
      sat-like: method=sat-like
      auto: method=auto
    tables: [[utterances, label]]
