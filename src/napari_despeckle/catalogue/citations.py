"""The papers whose algorithms the catalogue follows."""

CHUMCHOB = "Chumchob, Chen and Brito-Loeza (2013)"
HAN_YUN = "Han and Yun (2018)"
HAO = "Hao, Xu, Zhang and Zhang (2017)"
HUANG = "Huang, Xiao and Wei (2010)"
SHI_CHANG = "Shi and Chang (2013)"
ZHU_CHAN = "Zhu and Chan (2008)"
