# %% [markdown]
# # 10 · Can the network predict?
#
# **Does the network learn where a peak goes next, when there is something to learn?**
