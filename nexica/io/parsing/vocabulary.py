"""The headings that are in general use for each role. A publisher's own are declared with it."""

import re
from functools import lru_cache

# As `headings.keys_of` spells them, the surest first.
HEADINGS = {
    "time": "timestamp measurementtstamp datetime time 5minutes tstamp ts timestamplocal "
    "localtime localdatetime datetimelocal timestamputc timeutc utctime datetimeutc utcdatetime "
    "starttime timestart startdatetime intervalstart periodstart start dataasof readdate "
    "fechahora zeit uhrzeit tijd 15minutes hour timeofday epoch unixtime",
    "end_time": "endtime timeend enddatetime intervalend intervalending periodend periodending "
    "timeending timeperiodending hourending end",
    "date": "date localdate reportdate day datum fecha tag jour",
    "year": "year yr jahr",
    "month": "month monat",
    "hour": "hour hr hourofday starthour hourending stunde hora heure uur",
    "minute": "minute min minutes startminute",
    "period": "minuteofday minutesofday timeminutes secondofday secondsofday timeseconds second "
    "seconds timeperiod period timeinterval interval timeslot slot timebin bin timeid timeindex "
    "timestep step",
    "station": "station stationid vds vdsid tmccode tmc xdid xd sensor sensorid detector "
    "detectorid detid segmentid segment linkid link linkref siteid site locationid entityid sid "
    "reportid id variable",
    "lane": "lane laneid lanenumber lanenum laneno",
    "speed": "speed speeds aggspeed avgspeed averagespeed meanspeed speedavg velocity spd "
    "trafficspeed currentspeed speedvalue vitesse velocidad velocidade geschwindigkeit snelheid "
    "mph kmh kph avgmph avgkmh avgkph value",
    "speed_unit": "speedunit speedunits unit units",
    "flow": "flow totalflow aggflow trafficflow volume totalvolume vehicles vehiclecount",
    "occupancy": "occupancy avgoccupancy aggoccupancy trafficoccupancy occ",
    "observed": "pctobserved percentobserved observedpct pctobs observed",
    "travel_time": "traveltimeseconds traveltimeminutes traveltime traveltimes traveltimesec "
    "traveltimesecs traveltimemin traveltimemins avgtraveltime averagetraveltime meantraveltime "
    "journeytime journeytimeseconds",
    "lane_type": "lanetype",
    "road": "road fwy freeway route highway roadname roadnumber",
    "direction": "direction dir directionoftravel freewaydirection bearing",
    "postmile": "abspm postmileabs abspostmile absolutepostmile postmile milepost milemarker "
    "mile pm",
    "latitude": "latitude lat",
    "longitude": "longitude lon lng long",
    "start_latitude": "startlatitude",
    "start_longitude": "startlongitude",
    "end_latitude": "endlatitude",
    "end_longitude": "endlongitude",
    "name": "name stationname sensorname intersection location description",
    "length": "length stationlength segmentlength linklength miles",
    "incident": "incident incidentid eventid incidentnumber id",
    "start": "start starttime timestamp datetime time started begin",
    "end": "end endtime cleared clearedtime",
    "duration_minutes": "durationminutes durationmins durationmin duration durationseconds "
    "durationsec durations durationhours durationhrs durationh",
    "description": "description type incidenttype",
}

_SPEED = re.compile(
    r"\b(speeds?|spd|velocity|vitesse|velocidade?|velocit[aà]|snelheid|hastighet)\b|geschwindigkeit"
)
# A speed, but not the one that was measured at that time.
_NOT_MEASURED = re.compile(
    r"\b(limit|posted|ref|reference|free|freeflow|ff|hist|historic|historical|typical|profile|"
    r"forecast|predicted|max|maximum|min|minimum|std|sd|stdd?ev|percentile|p?[189]5(th)?|wind|"
    r"units?|bin|class)\b"
)
_OTHER_QUANTITY = re.compile(
    r"\b(flows?|volumes?|vol|occupancy|occ|counts?|vehicles|veh|vmt|vht|density|headway|"
    r"(travel|journey) ?times?|temperature|rainfall|precipitation|humidity|weather)\b"
)
_END = re.compile(r"\b(end|ending|to|until)\b|(time|period|interval|hour)end|\bend(time|date)")
_WORD_BREAK = re.compile(r"[\W_]+|(?<=[a-z])(?=[A-Z\d])|(?<=\d)(?=[A-Z])")


@lru_cache(2**12)
def words_of(name: str) -> str:
    """Return a heading or a file's name as words in small letters, with a space between."""
    return _WORD_BREAK.sub(" ", name).lower().strip()


def says_speed(name: str) -> bool:
    """Return whether a name has a word for speed, and none that makes it a limit or the like."""
    words = words_of(name)
    return bool(_SPEED.search(words)) and not _NOT_MEASURED.search(words)


def other_quantity(name: str) -> str | None:
    """Return the quantity that a name is of, such as "occupancy", unless it may be speed."""
    words = words_of(name)
    found = _OTHER_QUANTITY.search(words)
    return found[0] if found and not _SPEED.search(words) else None


def says_end(heading: str) -> bool:
    """Return whether a heading says that its times end their intervals."""
    return bool(_END.search(words_of(heading)))
