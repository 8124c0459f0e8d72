"""The figures of docs/methods/roads.md, from the results of hong_kong_storm_2008.toml; with --speed, its timings."""

import argparse
import io
import os
from pathlib import Path
from time import process_time

import numpy as np
import pandas as pd
import shapely

import hkqra_gis
from benchmarks.cases import PIPELINE
from hkqra_gis.access.network import build_network
from hkqra_gis.access.stage import close_roads
from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.facilities import classify_facilities
from hkqra_gis.core.problems import Problems
from hkqra_gis.ingest import Inputs, load_pipeline, read_inputs

INCIDENT_YEARS = 20
NEAR_M = 60
SAMPLED_LINKS = 100


def incidents() -> pd.DataFrame:
    raw = (Path(os.environ["HKQRA_DATA"]) / "incidents_1984_2003.csv").read_bytes()
    table = pd.read_csv(io.StringIO(raw.decode("cp950", "replace").replace("\0", "")), dtype=str)
    x_m, y_m, volume_m3, lanes = (
        pd.to_numeric(table[name], errors="coerce") for name in ("EASTING", "NORTHING", "SCALE", "CONSEC - ROADCLOSED")
    )
    return pd.DataFrame({"x_m": x_m, "y_m": y_m, "volume_m3": volume_m3, "lanes": lanes.fillna(0)}).assign(
        is_natural=table["FEATTYPE"].str.contains("natural", case=False, na=False),
        at_road=table["FACAFF"].str.contains(r"(?i)(?:^|[;,\n] *)roads?\b", na=False),
    )


def print_chances(record: pd.DataFrame) -> None:
    """The defaults under [access] come from these counts, which use no incident's place."""
    at_road = record[record["at_road"]]
    by_volume = at_road["lanes"].groupby(pd.cut(at_road["volume_m3"], [0, 20, 200, 2000, np.inf], right=False))
    print(by_volume.agg(incidents="size", closed=lambda n: (n > 0).sum(), two_lanes=lambda n: (n > 1).sum()))


def print_record(results: hkqra_gis.Results, record: pd.DataFrame) -> None:
    closed = record[record["is_natural"] & (record["lanes"] > 0)]
    for name, rows in (("of 20 m³ or more", closed[closed["volume_m3"] >= 20]), ("of any volume", closed)):
        closures, blockages = len(rows) / INCIDENT_YEARS, (rows["lanes"] > 1).sum() / INCIDENT_YEARS
        print(f"Recorded a year, {name}: {closures:.2f}, of which {blockages:.2f} closed two lanes or more")
    links = results.road_links
    links = links.iloc[np.argsort(-(links["closures_per_year"].fillna(0) / links["length_m"]).to_numpy())]
    points = shapely.points(closed[["x_m", "y_m"]].to_numpy())
    link = shapely.STRtree(links["geometry"].to_numpy()).query_nearest(points, NEAR_M, all_matches=False)[1]
    is_worst = links["length_m"].cumsum().to_numpy()[link] <= links["length_m"].sum() / 10
    print(f"On the tenth of the length that closes most: {is_worst.sum()} of {len(link)}, {is_worst.mean():.0%}")


def print_results(results: hkqra_gis.Results) -> None:
    print(results.summary["access"], results.summary.get("storm", {}).get("roads"), sep="\n")
    columns = (
        "rank name closures_per_year people_isolated isolation_person_days storm_closure_chance storm_blockage_chance"
    )
    print(results.ranked_roads.filter(columns.split()).head(15).round(3).to_string(index=False))
    if "storm_communities" in results.layers:
        print(results.storm_communities.drop(columns=["name_zh", "geometry"]).head(6).round(2).to_string(index=False))


def print_speed() -> None:
    """Time the graph's work on the territory and on a tenth of it, and networkx's search link by link."""
    import networkx as nx

    settings, problems = load_pipeline(PIPELINE), Problems()
    whole = read_inputs(settings, problems)
    frames = {name: whole.frames[name] for name in ("road_network", "buildings")}
    west_m = np.quantile(frames["road_network"].bounds["minx"], 0.1)
    tenth = {name: frame[frame.bounds["minx"] < west_m] for name, frame in frames.items()}
    # The first is only to load the compiled code.
    for name, part in (("", tenth), ("The western tenth", tenth), ("The territory", frames)):
        context = Context(settings, Inputs(whole.crs, part), problems)
        facilities = classify_facilities(context)
        start = process_time()
        network = build_network(context, facilities)
        links = len(close_roads(context, network, None, None, None).links)
        if name:
            print(f"{name}: {links:,} links in {process_time() - start:.2f} CPU-seconds")

    first = network.stretches.reset_index().groupby("path")["index"].agg(["first", "last"])
    ends = np.column_stack([network.ends[first["first"], 0], network.ends[first["last"], 1]]).tolist()
    graph = nx.MultiGraph()
    for key, ((one, other), length_m) in enumerate(
        zip(ends, network.paths.stop_m - network.paths.start_m, strict=True)
    ):
        graph.add_edge(one, other, key, length_m=length_m)
    start = process_time()
    for key in np.random.default_rng(0).choice(len(ends), SAMPLED_LINKS, replace=False).tolist():
        one, other = ends[key]
        attributes = graph.edges[one, other, key]
        graph.remove_edge(one, other, key)
        if nx.has_path(graph, one, other):
            nx.dijkstra_path_length(graph, one, other, "length_m")
        else:
            list(nx.connected_components(graph))
        graph.add_edge(one, other, key, **attributes)
    each_s = (process_time() - start) / SAMPLED_LINKS
    print(f"Link by link with networkx: {each_s * 1000:.0f} ms each, so {each_s * len(ends):,.0f} s for {len(ends):,}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path, nargs="?")
    parser.add_argument("--speed", action="store_true")
    arguments = parser.parse_args()
    if arguments.results:
        found = hkqra_gis.read_results(arguments.results)
        print_chances(incidents())
        print_record(found, incidents())
        print_results(found)
    if arguments.speed:
        print_speed()
