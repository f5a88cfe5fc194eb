"""Writes zone files for the tests, and sends them."""

import numpy as np
import pytest
from pyproj import Geod, Proj
from shapely.geometry import Polygon

GEOD = Geod(ellps="WGS84")
FOOT_M, MILE_M = 0.3048, 1852
PLANE = Proj(proj="aeqd", lat_0=47, lon_0=8, ellps="WGS84")
CENTRE = "V X=47:00:00 N 008:00:00 E"


def send(client, content, **query):
    body = content.encode() if isinstance(content, str) else content
    return client.post("/v1/zones", body, **{"name": "file"} | query)


def read(client, content, **query):
    answer = send(client, content, **query).expect(201)
    return answer["zones"], "\n".join(answer["warnings"])


def refusal(client, content, **query):
    problem = send(client, content, **query).expect(400)
    return f"{problem.get('field', '')}: {problem['detail']}"


def limit(zone, side):
    return side in zone and (pytest.approx(zone[side]["alt_m"], abs=0.001), zone[side]["alt_ref"])


def shape(zone):
    """In metres around 47 N, 8 E, with geodesic edges."""
    def ring(points):
        dense = []
        for a, b in zip(points, points[1:] + points[:1]):
            dense += [(a["lon"], a["lat"])] + GEOD.npts(a["lon"], a["lat"], b["lon"], b["lat"], 9)
        return np.column_stack(PLANE(*np.transpose(dense)))
    outline, *holes = (ring(each["points"]) for each in zone["polygon"]["rings"])
    return Polygon(outline, holes)


def square(lon, lat, side=0.004):
    return [[lon, lat], [lon + side, lat], [lon + side, lat + side], [lon, lat + side], [lon, lat]]


def polygon(*rings):
    return {"type": "Polygon", "coordinates": rings}


def features(*pairs):
    return {"type": "FeatureCollection", "features": [
        {"type": "Feature", "geometry": geometry, "properties": properties}
        for geometry, properties in pairs]}


def openair(*lines, floor="GND", ceiling="5000ft", kind="R", name="Test"):
    return "\n".join([f"AC {kind}", f"AN {name}", f"AL {floor}", f"AH {ceiling}",
                      *(lines or [CENTRE, "DC 1"]), ""])


def kml(*placemarks):
    marks = "".join(f"\n<Placemark><name>A</name>{each}</Placemark>" for each in placemarks)
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Folder>{marks}</Folder></kml>'


def kml_polygon(outline, *holes, alt_m=0, tags=""):
    def ring(points):
        text = " ".join(f"{lon},{lat},{alt_m}" for lon, lat in points)
        return f"<LinearRing><coordinates>{text}</coordinates></LinearRing>"
    return (f"<Polygon>{tags}<outerBoundaryIs>{ring(outline)}</outerBoundaryIs>"
            f"<innerBoundaryIs>{''.join(map(ring, holes))}</innerBoundaryIs></Polygon>")


def ed269(outline=polygon(square(8, 47)), volume=(), **fields):
    layer = {"uomDimensions": "M", "lowerLimit": 0, "lowerVerticalReference": "AGL",
             "upperLimit": 120, "upperVerticalReference": "AGL", "horizontalProjection": outline}
    return {"identifier": "Z1", "restriction": "PROHIBITED",
            "geometry": [layer | dict(volume)]} | fields
