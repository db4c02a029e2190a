import numpy as np
from scipy.special import expit
def word_scores(fits, firsts, ends, phone_firsts, phone_ends, scale, right):
    t=np.append(0,((fits-scale.wrong)/(right-scale.wrong)).cumsum(dtype=float))
    return expit(6*((t[ends]-t[firsts])/(ends-firsts)-0.3))
