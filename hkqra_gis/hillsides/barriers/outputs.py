"""What the results say of the existing barriers: their layer, where a capacity is assumed, and which are idle."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.assessment.area import in_area
from hkqra_gis.assessment.context import Context
from hkqra_gis.core.errors import first_few
from hkqra_gis.core.frames import as_layer, shapes_of
from hkqra_gis.core.ids import is_among
from hkqra_gis.hillsides.barriers.existing import NO_BARRIERS, Barriers
from hkqra_gis.results import Outputs

_NEAR_M = 30.0
"""From a catchment or its path: the width of an H2 landslide."""
_LEAST_SHARE = 1e-3
"""Less than this share of a catchment's risk counts as nothing."""


def describe_barriers(context: Context, barriers: Barriers | None, assessed: list[Outputs]) -> Outputs:
    """Build the layer `barriers`, which may be empty, and mark the risks that rest on an assumed capacity."""
    layers = {name: layer for part in assessed for name, layer in part.layers.items()}
    if barriers is None and (context.inputs.dem is None or not layers.keys() & {"catchments", "proposed_sites"}):
        return Outputs()
    barriers = barriers or NO_BARRIERS
    names = ("barrier_id", "capacity_m3", "capacity_used_m3", "capacity_assumed", "wall_id", "geometry")
    every = pd.DataFrame({name: getattr(barriers, name) for name in names})
    is_reported = in_area(context, barriers.geometry)
    layer = as_layer(every[is_reported].reset_index(drop=True), context.inputs.crs)
    summary = {"total": len(every), "capacity_assumed": int(every["capacity_assumed"].sum())}
    outputs = Outputs({"barriers": layer}, summary={"barriers": summary})
    if len(every) and "catchments" in layers:
        catchments, exposures = layers["catchments"], layers["exposures"]
        named = exposures.reindex(columns=["catchment_id", "barrier_id"]).astype("str")
        pairs = pd.concat([_near(every, layers), named.dropna()]).drop_duplicates().merge(every)
        at_risk = catchments[catchments["pll_unmitigated"] > 0]
        relieved = at_risk["catchment_id"][at_risk["pll"] < (1 - _LEAST_SHARE) * at_risk["pll_unmitigated"]]
        holding = pairs[is_among(pairs["catchment_id"], relieved)]
        is_assumed = holding.groupby("catchment_id")["capacity_assumed"].any()
        outputs.columns["catchments"] = is_assumed.to_frame()
        of_barrier = every.set_index("barrier_id")["capacity_assumed"]
        outputs.columns["exposures"] = named["barrier_id"].map(of_barrier).to_frame("capacity_assumed")
        near_risk = pairs[is_among(pairs["catchment_id"], at_risk["catchment_id"])]
        idle = near_risk[~is_among(near_risk["wall_id"], holding["wall_id"])]
        _warn_of_idle(context, idle[is_among(idle["barrier_id"], layer["barrier_id"])])
    return outputs


def _near(barriers: pd.DataFrame, layers: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Pair each `catchment_id` with the `barrier_id` of those near it or its path."""
    ground = [layers[name] for name in ("catchments", "flow_paths") if name in layers]
    ids = np.concatenate([each["catchment_id"].to_numpy() for each in ground])
    tree = shapely.STRtree(np.concatenate([shapes_of(each) for each in ground]))
    barrier, row = tree.query(barriers["geometry"].to_numpy(), "dwithin", _NEAR_M)
    return pd.DataFrame({"catchment_id": ids[row], "barrier_id": barriers["barrier_id"].array[barrier]}, dtype="str")


def _warn_of_idle(context: Context, idle: pd.DataFrame) -> None:
    near = idle.groupby("barrier_id")["catchment_id"].min()
    for barrier_id, catchment_id in near.items():
        problem = f"near {catchment_id} or its debris path, but holds next to nothing"
        context.problems.add("barriers", [barrier_id], problem, "used as drawn")
    if len(near):
        context.problems.warn(
            "barriers",
            f"near a debris path, but holding next to nothing ({len(near):,}): {first_few(near.index)}",
            "check that each lies across the path, above the facilities, and has a capacity over 20 m³",
        )
