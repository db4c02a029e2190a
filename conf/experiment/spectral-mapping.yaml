# Spectral mapping: Kubala 1989, Tables 1, 3, 4 and 5.
#   ssa adapt experiment=spectral-mapping arctic=arctic fsdd=fsdd bigram=librispeech/lm.arpa.gz words=librispeech/lexicon.txt.gz
# Reference models are trained on the way, without any test sentence of arctic's. As in the paper, the
# discrete systems take no cepstral mean off; the GMM-HMM is ssa's usual one.
command: adapt
parts:
  arctic-one:  # Tables 1, 3 and 4, and the first row of Table 5
    keys: &arctic >-
      data={arctic} references={arctic} lm={bigram} lexicon={words} utterances=40 test=40 unseen_text=true
      recipe=discrete features.normalization=none
    each: ["speakers=bdl reference_speakers=slt,kathleen", "speakers=slt reference_speakers=bdl,kathleen", "speakers=kathleen reference_speakers=bdl,slt"]
    conditions: &one
      normalize-variance: method=normalize mapping.conditioning=variance
      normalize-zero-mean: method=normalize mapping.conditioning=zero-mean
      normalize: method=normalize
      both-variance: method=normalize+pdf-map mapping.conditioning=variance
      both-zero-mean: method=normalize+pdf-map mapping.conditioning=zero-mean
      both: method=normalize+pdf-map
      pdf-map: method=pdf-map
      gmm-mllr: recipe=tri features.normalization=utterance method=mllr
    tables: [[label], [reference_speakers, speakers, label]]
  arctic-own:  # speaker-dependent models
    keys: *arctic
    each: ["speakers=bdl reference_speakers=bdl", "speakers=slt reference_speakers=slt", "speakers=kathleen reference_speakers=kathleen"]
    conditions:
      speaker-dependent: method=none
    tables: [[speakers]]
  arctic-several:  # the second row of Table 5, and section 3.2.1
    keys: *arctic
    each: ["speakers=bdl,slt,kathleen"]
    conditions: &several
      pooled-unnormalised: method=pdf-map
      averaged: method=pdf-map mapping.average=true
      normalize: recipe.prototype=first method=normalize
      both: recipe.prototype=first method=normalize+pdf-map
    tables: [[label]]
  fsdd-one:  # each speaker with the next as the reference
    keys: &fsdd data={fsdd} references={fsdd} utterances=40 test=100 shuffle=true recipe=discrete features.normalization=none
    each:
      - speakers=george reference_speakers=jackson
      - speakers=jackson reference_speakers=lucas
      - speakers=lucas reference_speakers=nicolas
      - speakers=nicolas reference_speakers=theo
      - speakers=theo reference_speakers=yweweler
      - speakers=yweweler reference_speakers=george
    conditions: *one
    tables: [[label]]
  fsdd-pairs:  # Tables 3 and 4. Where the reference is the speaker, the unadapted model is speaker-dependent
    keys: *fsdd
    each: ["speakers=george,jackson,lucas,nicolas,theo,yweweler reference_speakers=george,jackson,lucas,nicolas,theo,yweweler"]
    conditions:
      both: method=normalize+pdf-map
    tables: [[reference_speakers, speakers]]
  fsdd-five:
    keys: *fsdd
    each: ["speakers=george,jackson,lucas,nicolas,theo,yweweler"]
    conditions: *several
    tables: [[label]]
