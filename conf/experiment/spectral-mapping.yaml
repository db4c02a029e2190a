# Spectral mapping: Kubala 1989, Tables 1, 3, 4 and 5.
#   ssa adapt experiment=spectral-mapping arctic=arctic fsdd=fsdd bigram=librispeech/lm.arpa.gz words=librispeech/lexicon.txt.gz
# Reference models are trained on the way, without any test sentence of arctic's. As in the paper, the
# discrete systems take no cepstral mean off; the GMM-HMM takes off each speaker's.
command: adapt
parts:
  arctic-one:  # Tables 1, 3 and 4, and the first row of Table 5
    keys: &arctic >-
      data={arctic} references={arctic} lm={bigram} lexicon={words} utterances=40 test=40 unseen_text=true
      recipe=discrete features.normalization=none
    each:
      - speakers=bdl reference_speakers=slt,kathleen
      - speakers=slt reference_speakers=bdl,kathleen
      - speakers=kathleen reference_speakers=bdl,slt
    conditions: &one
      normalize-variance: method=normalize spectral.conditioning=variance
      normalize: method=normalize
      normalize-weighted: method=normalize spectral.conditioning=weighted
      both-variance: method=normalize+pdf-map spectral.conditioning=variance
      both: method=normalize+pdf-map
      both-weighted: method=normalize+pdf-map spectral.conditioning=weighted
      both-plain: >-  # none of our additions. Its flatter densities need a lighter language model
        method=normalize+pdf-map spectral.conditioning=weighted spectral.matrices=phone spectral.codebooks=1
        spectral.sharpness=1 search.lm_weight=3 search.beam=45
      pdf-map: method=pdf-map
      auto: method=auto
      gmm-mllr: &gmm recipe=tri features.normalization=speaker method=mllr iterations=3
    tables: &pairs [[label], [reference_speakers, speakers, label]]
  arctic-several:  # the second row of Table 5, and section 3.2.1
    keys: *arctic
    each: ["speakers=bdl,slt,kathleen"]
    conditions: &several
      pooled-unnormalised: method=pdf-map
      averaged: method=normalize+pdf-map spectral.average=true
      normalize: recipe.prototype=first method=normalize
      both: recipe.prototype=first method=normalize+pdf-map
      gmm-mllr: *gmm
    tables: &speakers [[label], [speakers, label]]
  arctic-own:
    keys: *arctic
    each:
      - speakers=bdl reference_speakers=bdl
      - speakers=slt reference_speakers=slt
      - speakers=kathleen reference_speakers=kathleen
    conditions: &own
      speaker-dependent: method=none
    tables: *speakers
  fsdd-one:
    keys: &fsdd >-
      data={fsdd} references={fsdd} utterances=40 test=100 shuffle=true recipe=discrete features.normalization=none
    each:
      - speakers=george reference_speakers=jackson,lucas,nicolas,theo,yweweler
      - speakers=jackson reference_speakers=george,lucas,nicolas,theo,yweweler
      - speakers=lucas reference_speakers=george,jackson,nicolas,theo,yweweler
      - speakers=nicolas reference_speakers=george,jackson,lucas,theo,yweweler
      - speakers=theo reference_speakers=george,jackson,lucas,nicolas,yweweler
      - speakers=yweweler reference_speakers=george,jackson,lucas,nicolas,theo
    conditions: *one
    tables: *pairs
  fsdd-five:
    keys: *fsdd
    each: ["speakers=george,jackson,lucas,nicolas,theo,yweweler"]
    conditions: *several
    tables: *speakers
  fsdd-own:  # trained on the 50 takes that are not tested on
    keys: *fsdd
    each:
      - speakers=george reference_speakers=george
      - speakers=jackson reference_speakers=jackson
      - speakers=lucas reference_speakers=lucas
      - speakers=nicolas reference_speakers=nicolas
      - speakers=theo reference_speakers=theo
      - speakers=yweweler reference_speakers=yweweler
    conditions: *own
    tables: *speakers
