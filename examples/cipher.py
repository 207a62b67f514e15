"""Break a substitution cipher by swapping symbols, scored by letter pairs from another text."""

import string
import warnings

import numpy as np

import fastmcmc as fm

ALPHABET = " " + string.ascii_lowercase
CORPUS = """
the ferry left the harbour before the sun was up and most of the people on board went back to
sleep a woman with a box of young plants stood at the rail and watched the lights of the town grow
small behind them she had made this crossing every spring for twenty years and she knew each rock
along the way by its shape when the wind came round to the north the boat began to roll and the
cook had to hold the kettle on the stove with both hands by noon they could see the island with its
white houses and the long wall that kept the sheep from the gardens children were waiting on the
quay for the post and an old man had brought a cart to carry the flour up the hill nobody there was
ever in a hurry but they all liked to know what had happened in the world since the last boat
in the evening the woman walked over the moor to the farm where her brother lived he had mended the
roof during the winter and he was proud to show her that the rooms were dry they ate bread and fish
by the fire and talked about the price of wool the new teacher at the school and whether the well
would last through another hot summer it was quite dark when they went out to look at the lambs
the next morning she dug the beds behind the kitchen and put in beans onions and a dozen rows of
potatoes the soil was thin and full of stones so she mixed it with weed from the shore just as their
mother used to do her brother said that nothing would come of it which is what he said every year
and then he went to fetch some more water from the spring at the bottom of the field after a week
the weather changed and fog lay over the sound for six days no boat could leave and the shop ran out
of sugar and lamp oil people made the best of it they played cards visited their friends and told
stories that everyone had heard before when at last the sky cleared she packed her empty box
promised to write more often and went down to the harbour with the first light of the morning
"""
MESSAGE = """
we have found the place where the river comes out of the hills and there is good water here for the
horses the road to the north is still closed with snow so we shall wait for the rest of the party at
the old mill bring bread and warm clothes and tell the others that they should not try to cross the
bridge after dark if the weather holds we can be over the mountain in three days and home before the
end of the month the children are well and they ask about you every morning when they wake
"""


def encode(text):
    return np.array([ALPHABET.index(letter) for letter in " ".join(text.split())])


def pair_counts(symbols):
    counts = np.zeros((len(ALPHABET), len(ALPHABET)))
    np.add.at(counts, (symbols[:-1], symbols[1:]), 1)
    return counts


def swap_two(key, rng):
    i, j = (rng.random(2) * key.size).astype(int)
    key[i], key[j] = key[j], key[i]
    return key


def decipher(secret):
    smoothed = pair_counts(encode(CORPUS)) + 0.2
    log_transition = np.log(smoothed / smoothed.sum(axis=1, keepdims=True))
    pairs = pair_counts(secret)

    def log_density(key):
        key = key.astype(int)
        return np.vdot(pairs, log_transition[key][:, key])

    start = np.empty(len(ALPHABET))
    start[pairs.sum(axis=1).argsort()] = smoothed.sum(axis=1).argsort()  # match letter frequencies
    # A chain may stick in a wrong key, so let them disagree and take the best that any has met.
    with warnings.catch_warnings(action="ignore", category=fm.ConvergenceWarning):
        fit = fm.mcmc.sample(fm.mcmc.Metropolis(log_density, swap_two), start, burn=3000, rng=1)
    key = max(fit["x"].reshape(-1, len(ALPHABET)), key=log_density)
    return "".join(ALPHABET[i] for i in key.astype(int)[secret])


SECRET = np.random.default_rng(0).permutation(len(ALPHABET))[encode(MESSAGE)]

if __name__ == "__main__":
    print("".join(ALPHABET[i] for i in SECRET), decipher(SECRET), sep="\n\n")
