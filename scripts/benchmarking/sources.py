"""Instances that start from a model's source. The models are those of the QVBS."""

from typing import NamedTuple


class Source(NamedTuple):
    file: str
    constants: str
    query: str
    """A property, or the name of one in a JANI file."""


SOURCES = {
    "nand": Source("nand.prism", "N=40,K=4", "P=? [ F s=4 & z/N<0.1 ]"),
    "nand-ltl": Source(
        "nand.prism", "N=40,K=2", "P=? [ (F (G (s=4 & z/N<0.1))) & (G !(u=3 & z>8)) ]"
    ),
    "crowds": Source("crowds.prism", "TotalRuns=5,CrowdSize=20", "P=? [ F observe0>1 ]"),
    "crowds-until": Source(
        "crowds.prism",
        "TotalRuns=6,CrowdSize=15",
        "P=? [ observe0<2 U (observe1>0 & (F observe0>1)) ]",
    ),
    "brp": Source("brp.prism", "N=8192,MAX=10", "P=? [ F s=5 ]"),
    "egl": Source("egl.prism", "N=7,L=4", 'P=? [ F !"knowA" & "knowB" ]'),
    "herman-steps": Source("herman.15.prism", "", 'filter(max, R=? [ F "stable" ], "init")'),
    "polling": Source("polling.15.prism", "", "P=? [ !(s=2 & a=1) U (s=1 & a=1) ]"),
    "kanban": Source("kanban.prism", "t=4", 'R{"throughput"}=? [ S ]'),
    "philosophers": Source("philosophers.16.jani", "TIME_BOUND=1", "MinExpTimeDeadlock"),
}
