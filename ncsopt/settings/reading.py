"""How a source is read."""

from typing import Literal

from pydantic import Field, PositiveInt

from ncsopt.settings.base import CommaList, Pairs, Settings


class ReadSettings(Settings):
    """Reading the source"""

    loads: Literal["power", "impedance"] = Field("power", description="A grid's load model.")
    targets: CommaList[str] | None = Field(None, description="The nodes that can be attacked: G1,G2.")
    var: Pairs[str] = Field({}, description="Where a matrix is: A=A_c or A=path.csv. Repeatable.")
    states_per_node: CommaList[PositiveInt] | None = Field(None, description="States of each node: 7,8,8.")
    input_nodes: CommaList[str] | None = Field(None, description="The node of each input: 1,2,3.")
