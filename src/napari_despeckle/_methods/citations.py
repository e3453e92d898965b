"""The papers whose algorithms the catalogue follows."""

HAN_YUN = "Han and Yun (2018)"
HAO = "Hao, Xu, Zhang and Zhang (2017)"
HUANG = "Huang, Xiao and Wei (2010)"
ZHU_CHAN = "Zhu and Chan (2008)"
