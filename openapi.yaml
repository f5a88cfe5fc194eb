# Made by api/rest/openapi.py from the proto files. Change those, then run it.
openapi: 3.1.0
info:
  title: Talweg
  version: '1'
  description: |
    Flight planning for civil UAV fleets. Names carry their unit, places are WGS 84 degrees,
    headings are clockwise from true north and times are RFC 3339. Every input altitude needs an
    `alt_ref`; output altitudes are AMSL. An unknown field or parameter is refused by name.
servers:
- url: /
paths:
  /healthz:
    get:
      operationId: GetHealth
      summary: Say that the process is alive.
      security: []
      responses:
        '200':
          $ref: '#/components/responses/Healthy'
        4XX:
          $ref: '#/components/responses/Problem'
  /readyz:
    get:
      operationId: GetReadiness
      summary: Say whether requests can be served.
      description: The status is 503 while the database is away or the server is stopping.
      security: []
      responses:
        '200':
          $ref: '#/components/responses/Healthy'
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
  /metrics:
    get:
      operationId: GetMetrics
      summary: Give this process's Prometheus metrics.
      security:
      - bearer:
        - read
      responses:
        '200':
          description: The text exposition format.
          content:
            text/plain: {}
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
  /openapi.yaml:
    get:
      operationId: GetOpenApi
      summary: Give this description.
      security: []
      responses:
        '200':
          description: OpenAPI 3.1.
          content:
            application/yaml: {}
        4XX:
          $ref: '#/components/responses/Problem'
  /:
    get:
      operationId: GetConsole
      summary: Show the map console.
      security: []
      responses:
        '200':
          description: A web page.
          content:
            text/html: {}
        4XX:
          $ref: '#/components/responses/Problem'
  /console/{file}:
    get:
      operationId: GetConsoleFile
      summary: Give one of the console's static files.
      security: []
      parameters:
      - name: file
        in: path
        required: true
        schema:
          type: string
      responses:
        '200':
          description: A script, style sheet or image.
          content:
            '*/*': {}
        4XX:
          $ref: '#/components/responses/Problem'
  /v1/terrain:
    post:
      operationId: UploadTerrain
      summary: Store an elevation file.
      description: SRTM .hgt, GeoTIFF, DTED or an ESRI ASCII grid, each also zipped. The same
        file again gives the same tile.
      security:
      - bearer:
        - airspace
      parameters:
      - name: name
        in: query
        schema:
          type: string
        description: The file's name. An .hgt file needs its own, such as N45E007.hgt, which
          gives its place.
      - name: crs
        in: query
        schema:
          type: string
        description: An EPSG code such as "EPSG:4326", or WKT 1 as in a .prj file.
      - name: unit
        in: query
        schema:
          $ref: '#/components/schemas/HeightUnit'
      - name: alt_ref
        in: query
        schema:
          $ref: '#/components/schemas/AltRef'
        description: 'What the heights are measured from: amsl or ellipsoid.'
      - name: fill_voids
        in: query
        schema:
          type: boolean
        description: Fill each small, enclosed void to above the highest ground on its rim.
      - name: zeros
        in: query
        schema:
          $ref: '#/components/schemas/Zeros'
      requestBody:
        required: true
        content:
          application/octet-stream: {}
      responses:
        '201':
          description: Created
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Tile'
        '200':
          description: The file was stored before.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Tile'
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
    get:
      operationId: ListTiles
      summary: List the stored terrain.
      security:
      - bearer:
        - read
      parameters:
      - name: limit
        in: query
        schema:
          type: integer
          minimum: 0
      - name: page_token
        in: query
        schema:
          type: string
      responses:
        '200':
          description: OK
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/TileList'
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
  /v1/terrain/{id}:
    get:
      operationId: GetTile
      summary: Describe a tile.
      security:
      - bearer:
        - read
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
      responses:
        '200':
          description: OK
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Tile'
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
    delete:
      operationId: DeleteTile
      summary: Remove a tile.
      security:
      - bearer:
        - airspace
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
      responses:
        '200':
          description: OK
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Tile'
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
  /v1/elevation:
    get:
      operationId: GetElevation
      summary: Find the height of the ground.
      description: Where it is unknown, the answer is "not found" with the code no_terrain.
      security:
      - bearer:
        - read
      parameters:
      - name: lat
        in: query
        schema:
          type: number
      - name: lon
        in: query
        schema:
          type: number
      responses:
        '200':
          description: OK
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Elevation'
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
  /v1/elevation/profile:
    post:
      operationId: GetProfile
      summary: Find the height of the ground at many places.
      security:
      - bearer:
        - read
      requestBody:
        required: true
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/GetProfileRequest'
      responses:
        '200':
          description: OK
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Profile'
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
  /v1/relief/{zoom}/{x}/{y}:
    get:
      operationId: GetRelief
      summary: Draw shaded relief as a Web Mercator map tile.
      description: A PNG of 256 by 256 pixels, transparent where the ground is unknown.
      security:
      - bearer:
        - read
      parameters:
      - name: zoom
        in: path
        required: true
        schema:
          type: integer
          minimum: 0
        description: From 8 to 20.
      - name: x
        in: path
        required: true
        schema:
          type: integer
          minimum: 0
        description: Counts east from 180 degrees west.
      - name: "y"
        in: path
        required: true
        schema:
          type: integer
          minimum: 0
        description: Counts south from the top of the map.
      responses:
        '200':
          description: OK
          content:
            '*/*': {}
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
  /v1/forecasts:
    post:
      operationId: UploadForecast
      summary: Store a wind forecast.
      description: GRIB2 or NetCDF. The same file again gives the same forecast. Where forecasts
        overlap, the one stored last applies.
      security:
      - bearer:
        - airspace
      parameters:
      - name: name
        in: query
        schema:
          type: string
        description: The file's name.
      requestBody:
        required: true
        content:
          application/octet-stream: {}
      responses:
        '201':
          description: Created
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Forecast'
        '200':
          description: The file was stored before.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Forecast'
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
    get:
      operationId: ListForecasts
      summary: List the stored forecasts.
      security:
      - bearer:
        - read
      parameters:
      - name: limit
        in: query
        schema:
          type: integer
          minimum: 0
      - name: page_token
        in: query
        schema:
          type: string
      responses:
        '200':
          description: OK
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ForecastList'
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
  /v1/forecasts/{id}:
    get:
      operationId: GetForecast
      summary: Describe a forecast.
      security:
      - bearer:
        - read
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
      responses:
        '200':
          description: OK
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Forecast'
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
    delete:
      operationId: DeleteForecast
      summary: Remove a forecast.
      security:
      - bearer:
        - airspace
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
      responses:
        '200':
          description: OK
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Forecast'
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
  /v1/wind:
    get:
      operationId: GetWind
      summary: Find the forecast wind at a place, height and time.
      description: Where no forecast covers it, the answer is "not found" with the code no_wind.
      security:
      - bearer:
        - read
      parameters:
      - name: lat
        in: query
        schema:
          type: number
      - name: lon
        in: query
        schema:
          type: number
      - name: alt_m
        in: query
        schema:
          type: number
        description: AMSL.
      - name: at
        in: query
        schema:
          type: string
          format: date-time
        description: Now, when absent.
      responses:
        '200':
          description: OK
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Wind'
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
  /v1/wind/samples:
    post:
      operationId: SampleWind
      summary: Find the forecast wind at many points.
      security:
      - bearer:
        - read
      requestBody:
        required: true
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/SampleWindRequest'
      responses:
        '200':
          description: OK
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/WindSamples'
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
  /v1/zones:
    post:
      operationId: ImportZones
      summary: Store zones, all or none.
      description: The file may be a ZoneList in JSON, GeoJSON, KML, KMZ, ED-269, ED-318, OpenAir,
        a QGroundControl fence or ASTM F3548. Its zones replace those of an earlier file of
        that name.
      security:
      - bearer:
        - airspace
      parameters:
      - name: name
        in: query
        schema:
          type: string
        description: The file's name, which becomes each zone's source.
      - name: classes
        in: query
        schema:
          type: string
        description: The classes or types of airspace to import, separated by commas, such as
          "P,R,CTR". Empty for all.
      - name: flight_level_margin_m
        in: query
        schema:
          type: number
      - name: properties
        in: query
        schema:
          type: string
        description: The file's own names for limits and labels, such as "ceiling=TOP,unit=ft,ref=amsl".
      - name: buffer_m
        in: query
        schema:
          type: number
      - name: default_height_m
        in: query
        schema:
          type: number
      - name: zone_crs
        in: query
        schema:
          type: string
        description: A code such as "EPSG:2056", or WKT 1, in place of the file's.
      - name: partial
        in: query
        schema:
          type: boolean
        description: Accept a download that says it is cut short.
      requestBody:
        required: true
        content:
          application/octet-stream: {}
          application/json:
            schema:
              $ref: '#/components/schemas/ZoneList'
      responses:
        '201':
          description: Created
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ZoneList'
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
    get:
      operationId: ListZones
      summary: List the stored zones.
      security:
      - bearer:
        - read
      parameters:
      - name: limit
        in: query
        schema:
          type: integer
          minimum: 0
      - name: page_token
        in: query
        schema:
          type: string
      - name: source
        in: query
        schema:
          type: string
        description: Only zones from the file of this name.
      - name: bbox
        in: query
        schema:
          type: string
        description: Only zones that may matter within "WEST,SOUTH,EAST,NORTH", in degrees.
      responses:
        '200':
          description: OK
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ZoneList'
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
    delete:
      operationId: DeleteZones
      summary: Remove every zone that came from one file.
      security:
      - bearer:
        - airspace
      parameters:
      - name: source
        in: query
        schema:
          type: string
      responses:
        '200':
          description: OK
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/DeletedZones'
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
  /v1/zones/{id}:
    get:
      operationId: GetZone
      summary: Get a zone.
      security:
      - bearer:
        - read
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
      responses:
        '200':
          description: OK
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Zone'
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
    put:
      operationId: PutZone
      summary: Create or replace a zone.
      security:
      - bearer:
        - airspace
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
      requestBody:
        required: true
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/Zone'
      responses:
        '200':
          description: OK
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Zone'
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
    delete:
      operationId: DeleteZone
      summary: Remove a zone.
      security:
      - bearer:
        - airspace
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
      responses:
        '200':
          description: OK
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Zone'
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
  /v1/sites:
    post:
      operationId: ImportSites
      summary: Store landing sites, all or none.
      description: The file may be a SiteList in JSON, GeoJSON points, or the rally points of
        a WPL 110, .ral or .plan file. Its sites replace those of an earlier file of that name.
      security:
      - bearer:
        - airspace
      parameters:
      - name: name
        in: query
        schema:
          type: string
        description: The file's name, which becomes each site's source.
      requestBody:
        required: true
        content:
          application/octet-stream: {}
      responses:
        '201':
          description: Created
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/SiteList'
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
    get:
      operationId: ListSites
      summary: List the stored landing sites.
      security:
      - bearer:
        - read
      parameters:
      - name: limit
        in: query
        schema:
          type: integer
          minimum: 0
      - name: page_token
        in: query
        schema:
          type: string
      - name: source
        in: query
        schema:
          type: string
        description: Only sites from the file of this name.
      - name: bbox
        in: query
        schema:
          type: string
        description: Only sites within "WEST,SOUTH,EAST,NORTH", in degrees.
      responses:
        '200':
          description: OK
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/SiteList'
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
    delete:
      operationId: DeleteSites
      summary: Remove every landing site that came from one file.
      security:
      - bearer:
        - airspace
      parameters:
      - name: source
        in: query
        schema:
          type: string
      responses:
        '200':
          description: OK
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/DeletedSites'
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
  /v1/sites/{id}:
    get:
      operationId: GetSite
      summary: Get a landing site.
      security:
      - bearer:
        - read
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
      responses:
        '200':
          description: OK
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Site'
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
    put:
      operationId: PutSite
      summary: Create or replace a landing site.
      security:
      - bearer:
        - airspace
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
      requestBody:
        required: true
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/Site'
      responses:
        '200':
          description: OK
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Site'
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
    delete:
      operationId: DeleteSite
      summary: Remove a landing site.
      security:
      - bearer:
        - airspace
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
      responses:
        '200':
          description: OK
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Site'
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
  /v1/missions:
    post:
      operationId: ReadMission
      summary: Turn an autopilot's mission into a flight request.
      description: A QGroundControl .plan, WPL 110, DJI WPML, Litchi or GPX file. Nothing is
        stored.
      security:
      - bearer:
        - read
      parameters:
      - name: name
        in: query
        schema:
          type: string
        description: The file's name.
      - name: home_alt_m
        in: query
        schema:
          type: number
      - name: vehicle_type
        in: query
        schema:
          $ref: '#/components/schemas/VehicleType'
        description: What flies the mission, in place of what the file says. It decides how
          a take-off, a loiter and a landing are read.
      - name: route_agl_m
        in: query
        schema:
          type: number
      - name: autopilot
        in: query
        schema:
          $ref: '#/components/schemas/Autopilot'
        description: The autopilot that flies the mission, in place of what the file says.
      requestBody:
        required: true
        content:
          application/octet-stream: {}
      responses:
        '200':
          description: OK
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Mission'
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
  /v1/jobs:
    post:
      operationId: CreateJob
      summary: Submit a job.
      description: Over REST, a finished job has status 200, and an unfinished one 202 with
        a Location.
      security:
      - bearer:
        - plan
      parameters:
      - name: wait
        in: query
        schema:
          type: number
        description: How long to wait for the job to finish before answering.
      - name: Idempotency-Key
        in: header
        schema:
          type: string
        description: The same key and request give the same job. The same key with another request
          is refused.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/JobRequest'
      responses:
        '200':
          description: OK
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Job'
        '202':
          description: Accepted
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Job'
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
    get:
      operationId: ListJobs
      summary: List the caller's jobs.
      security:
      - bearer:
        - read
      parameters:
      - name: limit
        in: query
        schema:
          type: integer
          minimum: 0
      - name: page_token
        in: query
        schema:
          type: string
      - name: state
        in: query
        schema:
          $ref: '#/components/schemas/JobState'
        description: Only jobs in this state.
      responses:
        '200':
          description: OK
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/JobList'
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
  /v1/jobs/{id}:
    get:
      operationId: GetJob
      summary: Get a job, or wait for it to finish.
      security:
      - bearer:
        - read
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
      - name: wait
        in: query
        schema:
          type: number
        description: How long to wait for the job to finish before answering.
      responses:
        '200':
          description: OK
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Job'
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
    delete:
      operationId: CancelJob
      summary: Cancel a job.
      security:
      - bearer:
        - plan
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
      responses:
        '200':
          description: OK
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Job'
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
  /v1/jobs/{id}/export:
    get:
      operationId: ExportJob
      summary: Write a job's plans for a map, an autopilot or a UTM system.
      security:
      - bearer:
        - read
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
        description: A job that has succeeded.
      - name: format
        in: query
        schema:
          $ref: '#/components/schemas/ExportFormat'
      - name: vehicle_id
        in: query
        schema:
          type: string
        description: Every plan when empty. Missions and f3548 hold one plan, so a fleet job
          needs it for them.
      - name: max_waypoints
        in: query
        schema:
          type: integer
          minimum: 0
        description: Thin each plan to at most this many points. For a mission it counts every
          item, and defaults to what the autopilot holds; the other formats default to all points.
      - name: horizontal_buffer_m
        in: query
        schema:
          type: number
      - name: vertical_buffer_m
        in: query
        schema:
          type: number
      - name: time_buffer_s
        in: query
        schema:
          type: number
      - name: autopilot
        in: query
        schema:
          $ref: '#/components/schemas/Autopilot'
        description: The autopilot that a mission is for, in place of the vehicle's.
      - name: force
        in: query
        schema:
          type: boolean
        description: Write a mission that the autopilot would not fly safely, with a warning,
          in place of refusing it.
      - name: dji_model
        in: query
        schema:
          $ref: '#/components/schemas/DjiModel'
        description: For wpml. Default m3e.
      responses:
        '200':
          description: OK
          content:
            '*/*': {}
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
  /v1/jobs/{id}/compare:
    post:
      operationId: CompareTrack
      summary: Hold a flown track against a job's plan.
      description: The track is CSV, GPX or a MAVLink telemetry log. Nothing is stored.
      security:
      - bearer:
        - read
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
        description: The job.
      - name: vehicle_id
        in: query
        schema:
          type: string
        description: The plan that was flown. A fleet job needs it.
      - name: alt_ref
        in: query
        schema:
          $ref: '#/components/schemas/AltRef'
        description: What the track's heights are above, in place of what the file says.
      - name: system_id
        in: query
        schema:
          type: integer
          minimum: 0
        description: The aircraft, in a MAVLink log that holds several.
      requestBody:
        required: true
        content:
          application/octet-stream: {}
      responses:
        '200':
          description: OK
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/TrackComparison'
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
  /v1/flights:
    post:
      operationId: CommitFlights
      summary: Commit a job's plans as flights, all or none.
      security:
      - bearer:
        - plan
      requestBody:
        required: true
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/CommitFlightsRequest'
      responses:
        '201':
          description: Created
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/FlightList'
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
    get:
      operationId: ListFlights
      summary: List the caller's flights.
      security:
      - bearer:
        - read
      parameters:
      - name: limit
        in: query
        schema:
          type: integer
          minimum: 0
      - name: page_token
        in: query
        schema:
          type: string
      - name: job_id
        in: query
        schema:
          type: string
        description: Only the flights of this job.
      - name: live
        in: query
        schema:
          type: boolean
        description: Only flights that have not ended.
      responses:
        '200':
          description: OK
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/FlightList'
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
  /v1/flights/{id}:
    get:
      operationId: GetFlight
      summary: Get a flight with its newest plan.
      security:
      - bearer:
        - read
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
      responses:
        '200':
          description: OK
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Flight'
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
    delete:
      operationId: CancelFlight
      summary: End a flight and free its airspace.
      description: An aircraft that reports from the air keeps the airspace round it, unless
        `release` is set.
      security:
      - bearer:
        - plan
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
      - name: release
        in: query
        schema:
          type: boolean
        description: Frees the airspace at once, even if the aircraft last reported from the
          air.
      responses:
        '200':
          description: OK
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Flight'
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
  /v1/flights/{id}/divert:
    post:
      operationId: DivertFlight
      summary: Send a flight to other stops.
      description: Its new revision joins its present motion. If there is no route, nothing
        changes.
      security:
      - bearer:
        - plan
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
        description: The flight.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/DivertFlightRequest'
      responses:
        '200':
          description: OK
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Flight'
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
  /v1/flights/{id}/export:
    get:
      operationId: ExportFlight
      summary: Write a flight's newest plan for a map, an autopilot or a UTM system.
      security:
      - bearer:
        - read
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
        description: The flight.
      - name: format
        in: query
        schema:
          $ref: '#/components/schemas/ExportFormat'
      - name: vehicle_id
        in: query
        schema:
          type: string
        description: Every plan when empty. Missions and f3548 hold one plan, so a fleet job
          needs it for them.
      - name: max_waypoints
        in: query
        schema:
          type: integer
          minimum: 0
        description: Thin each plan to at most this many points. For a mission it counts every
          item, and defaults to what the autopilot holds; the other formats default to all points.
      - name: horizontal_buffer_m
        in: query
        schema:
          type: number
      - name: vertical_buffer_m
        in: query
        schema:
          type: number
      - name: time_buffer_s
        in: query
        schema:
          type: number
      - name: autopilot
        in: query
        schema:
          $ref: '#/components/schemas/Autopilot'
        description: The autopilot that a mission is for, in place of the vehicle's.
      - name: force
        in: query
        schema:
          type: boolean
        description: Write a mission that the autopilot would not fly safely, with a warning,
          in place of refusing it.
      - name: dji_model
        in: query
        schema:
          $ref: '#/components/schemas/DjiModel'
        description: For wpml. Default m3e.
      responses:
        '200':
          description: OK
          content:
            '*/*': {}
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
  /v1/flights/{id}/revisions:
    get:
      operationId: ListRevisions
      summary: List every plan that a flight has had.
      security:
      - bearer:
        - read
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
        description: The flight.
      - name: limit
        in: query
        schema:
          type: integer
          minimum: 0
      - name: page_token
        in: query
        schema:
          type: string
      responses:
        '200':
          description: OK
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/RevisionList'
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
  /v1/flights/{id}/telemetry:
    post:
      operationId: ReportTelemetry
      summary: Say where an aircraft is.
      security:
      - bearer:
        - plan
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
        description: The flight.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/Telemetry'
      responses:
        '200':
          description: OK
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/TelemetryReceipt'
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
  /v1/telemetry:
    post:
      operationId: ReportTelemetryBatch
      summary: Say where many aircraft are.
      description: Each report is taken or refused by itself.
      security:
      - bearer:
        - plan
      requestBody:
        required: true
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/ReportTelemetryBatchRequest'
      responses:
        '200':
          description: OK
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/TelemetryResultList'
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
    get:
      operationId: ListAircraft
      summary: List where the caller's aircraft are.
      description: It has the flights that have reported, while they are live or their aircraft
        is in the air.
      security:
      - bearer:
        - read
      parameters:
      - name: limit
        in: query
        schema:
          type: integer
          minimum: 0
      - name: page_token
        in: query
        schema:
          type: string
      responses:
        '200':
          description: OK
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/AircraftList'
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
  /v1/events:
    get:
      operationId: WatchEvents
      summary: Follow the caller's events, in order and without gaps.
      description: Over gRPC, the initial metadata talweg-after is the id to resume with until
        the first event.
      security:
      - bearer:
        - read
      parameters:
      - name: flight_id
        in: query
        schema:
          type: string
        description: Only this flight's events.
      - name: after
        in: query
        schema:
          type: integer
          format: int64
          minimum: 0
      - name: Last-Event-ID
        in: header
        schema:
          type: integer
          format: int64
          minimum: 0
      responses:
        '200':
          description: OK
          content:
            text/event-stream:
              schema:
                $ref: '#/components/schemas/Event'
                description: Server-Sent Events. The data of each is this, on one line.
        4XX:
          $ref: '#/components/responses/Problem'
        5XX:
          $ref: '#/components/responses/Problem'
components:
  securitySchemes:
    bearer:
      type: http
      scheme: bearer
      description: An API key from `talweg key`, or an RS256 token whose scopes are named `talweg.read`,
        `talweg.plan`, `talweg.airspace` and `talweg.permit`, which a job with `permits` needs.
        A server with no credentials configured needs neither.
  responses:
    Healthy:
      description: All is well.
      content:
        application/json:
          schema:
            type: object
            required:
            - status
            properties:
              status:
                type: string
                enum:
                - ok
    Problem:
      description: The request was refused, or failed.
      headers:
        Retry-After:
          description: With 429 and 503, the seconds to wait before trying again.
          schema:
            type: integer
      content:
        application/problem+json:
          schema:
            $ref: '#/components/schemas/Problem'
  schemas:
    Aircraft:
      type: object
      description: What is known of one flight's aircraft.
      additionalProperties: false
      required:
      - doubted
      properties:
        flight_id:
          type: string
        vehicle_id:
          type: string
        state:
          $ref: '#/components/schemas/FlightState'
        conformance:
          $ref: '#/components/schemas/Conformance'
        doubted:
          type: boolean
        telemetry:
          $ref: '#/components/schemas/Telemetry'
          description: The latest report, with its height AMSL.
        likely_track:
          $ref: '#/components/schemas/Plan'
          description: Where it will probably fly, if that is not its plan. It has not been
            checked for safety.
    AircraftList:
      type: object
      additionalProperties: false
      required:
      - aircraft
      properties:
        aircraft:
          type: array
          items:
            $ref: '#/components/schemas/Aircraft'
        next_page_token:
          type: string
    AircraftStatus:
      type: string
      enum:
      - on_ground
      - airborne
      - returning
      - landed
      description: |-
        What an aircraft says that it is doing.
        - `returning`: It is flying back to its start by itself, and takes no plans.
        - `landed`: It has flown and is down, which ends the flight.
    AltRef:
      type: string
      enum:
      - amsl
      - agl
      - ellipsoid
      description: |-
        What an altitude is measured from. There is no default.
        - `amsl`: Mean sea level: the EGM96 geoid.
        - `agl`: The ground below.
        - `ellipsoid`: The WGS 84 ellipsoid.
    Altitude:
      type: object
      additionalProperties: false
      properties:
        alt_m:
          type: number
        alt_ref:
          $ref: '#/components/schemas/AltRef'
    Autopilot:
      type: string
      enum:
      - ardupilot
      - px4
      - dji
    Avoidance:
      type: object
      additionalProperties: false
      properties:
        miss_m:
          type: number
        range_m:
          type: number
        noise_deg:
          type: number
    Barrier:
      type: object
      description: What stands in the way of a flight that has no route.
      additionalProperties: false
      required:
      - lat
      - lon
      properties:
        lat:
          type: number
          description: Where the best way that was found first breaks a rule.
        lon:
          type: number
        zone_id:
          type: string
          description: Empty if it is the ground, which the aircraft cannot follow there within
            the band.
    Bounds:
      type: object
      description: east is less than west across the antimeridian.
      additionalProperties: false
      required:
      - south
      - west
      - north
      - east
      properties:
        south:
          type: number
        west:
          type: number
        north:
          type: number
        east:
          type: number
    Breach:
      type: object
      description: A stretch of a checked mission that breaks a rule.
      additionalProperties: false
      required:
      - after_stop
      - clearance_m
      properties:
        kind:
          $ref: '#/components/schemas/BreachKind'
        vehicle_id:
          type: string
        after_stop:
          type: integer
          minimum: 0
          description: 'The stop that the breach begins after: 0 is the start, 1 the first via
            point.'
        from:
          $ref: '#/components/schemas/Point'
        to:
          $ref: '#/components/schemas/Point'
        clearance_m:
          type: number
          description: 'At its worst: the height above the ground, or the distance from the
            zone.'
        culprit_id:
          type: string
          description: The id of the zone or of the other vehicle.
        message:
          type: string
    BreachKind:
      type: string
      enum:
      - no_terrain
      - too_low
      - too_high
      - zone
      - separation
    Cause:
      type: object
      description: The change that led to a revision.
      additionalProperties: false
      properties:
        kind:
          $ref: '#/components/schemas/CauseKind'
        id:
          type: string
          description: The zone, tile, forecast or displacing flight, where there is one.
    CauseKind:
      type: string
      enum:
      - zone_added
      - zone_changed
      - zone_removed
      - terrain_changed
      - strayed
      - displaced
      - traffic
      - retry
      - diverted
      - forecast_changed
      - battery
      description: |-
        - `displaced`: A flight of higher priority took the airspace.
        - `traffic`: Another flight left its plan and came too near.
        - `retry`: A flight with no route was tried again.
        - `diverted`: Its operator gave it other stops.
        - `forecast_changed`: A wind forecast was stored or deleted.
        - `battery`: The battery does not last for the plan, or for a longer hold.
    Circle:
      type: object
      additionalProperties: false
      properties:
        lat:
          type: number
        lon:
          type: number
        radius_m:
          type: number
    Clearance:
      type: object
      description: How far a flight keeps from the ground and from zones.
      additionalProperties: false
      properties:
        min_agl_m:
          type: number
          description: Default 30.
        max_agl_m:
          type: number
          description: At least 2 above min_agl_m. No ceiling when absent.
        zone_m:
          type: number
          description: Sideways, or else above or below. Default 30, at most 10,000.
        measure:
          $ref: '#/components/schemas/Measure'
          description: How min_agl_m and max_agl_m are measured. Default vertical.
    CommitFlightsRequest:
      type: object
      additionalProperties: false
      properties:
        job_id:
          type: string
          description: A job that has succeeded.
    Conformance:
      type: string
      enum:
      - on_ground
      - on_plan
      - off_schedule
      - off_plan
      - nonconforming
      - lost_link
      - unplanned
      description: |-
        How an aircraft stands to its plan, by its reports.
        - `off_schedule`: It follows its path, but early, late or a little to one side.
        - `off_plan`: It has left its path, and is expected to take up a new plan.
        - `nonconforming`: It ignores its plans, or is going home.
        - `unplanned`: It is in the air though its flight has ended, and still holds airspace.
    Contingency:
      type: string
      enum:
      - stay_on_ground
      - exit
      - loiter
      - hover
      - none_found
      - land
      description: |-
        What a flight with no route should do.
        - `stay_on_ground`: Do not depart. There is no plan.
        - `exit`: The plan takes the shortest way out to clear air, then circles or hovers.
        - `none_found`: Nothing safe was found, and the operator must decide. There is no plan.
        - `land`: The battery allows no more holding. The plan ends on the ground at its site_id.
    Controller:
      type: string
      enum:
      - mpc
      - nmpc
      description: |-
        - `mpc`: Linear MPC of a quadrotor, for multirotors.
        - `nmpc`: Nonlinear MPC of the Aerosonde, for fixed wings.
    DailyPeriod:
      type: object
      description: Hours that come back every week.
      additionalProperties: false
      properties:
        days:
          type: array
          items:
            $ref: '#/components/schemas/Weekday'
          description: The days on which the period starts, in the UTC offset of start_time.
            None means every day.
        start_time:
          type: string
          description: A time of day with its offset, such as "08:00Z" or "17:30:00+01:00".
        end_time:
          type: string
          description: On the next day, unless it is later than start_time.
    DeletedSites:
      type: object
      additionalProperties: false
      required:
      - count
      properties:
        count:
          type: integer
          minimum: 0
    DeletedZones:
      type: object
      additionalProperties: false
      required:
      - count
      properties:
        count:
          type: integer
          minimum: 0
    Detour:
      type: object
      description: Where rrt_dr left its track, and the game that chose the way back.
      additionalProperties: false
      required:
      - leave_s
      - rejoin_s
      - lost_track_m
      - ranking
      properties:
        leave_s:
          type: number
        rejoin_s:
          type: number
        lost_track_m:
          type: number
        ranking:
          type: array
          items:
            $ref: '#/components/schemas/Player'
          description: The winner comes first.
    Deviations:
      type: object
      description: The largest distances and times between a track and its plan.
      additionalProperties: false
      required:
      - horizontal_m
      - above_m
      - below_m
      - late_s
      - early_s
      properties:
        horizontal_m:
          type: number
        above_m:
          type: number
        below_m:
          type: number
        late_s:
          type: number
          description: Both times leave out the landing and any endless circle.
        early_s:
          type: number
    DivertFlightRequest:
      type: object
      additionalProperties: false
      properties:
        id:
          type: string
          description: The flight.
        via:
          type: array
          items:
            $ref: '#/components/schemas/Stop'
          description: They replace all via points that are still ahead.
        goal:
          $ref: '#/components/schemas/Stop'
    DjiModel:
      type: string
      enum:
      - m3e
      - m3t
      - m3m
      - m30
      - m30t
      - m300
      - m350
      - m3d
      - m3td
      description: The aircraft that a WPML file is marked for.
    Effort:
      type: string
      enum:
      - fast
      - default
      - best
    Elevation:
      type: object
      additionalProperties: false
      required:
      - alt_m
      properties:
        alt_m:
          type: number
          description: AMSL.
    Encounter:
      type: object
      description: The closest approach to one intruder.
      additionalProperties: false
      required:
      - miss_m
      - t_s
      properties:
        intruder_id:
          type: string
        miss_m:
          type: number
        t_s:
          type: number
    Energy:
      type: object
      description: An aircraft's battery and what it draws. The powers are those at the battery,
        with no payload, near sea level.
      additionalProperties: false
      properties:
        capacity_wh:
          type: number
          description: What a full battery holds. From 0.1 to 10,000,000.
        reserve:
          type: number
          description: The share of the capacity that must be left. From 0 to 0.99. Default
            0.2.
        mass_kg:
          type: number
          description: With the battery and without payload. From 0.01 to 10,000.
        cruise_w:
          type: number
          description: In level flight at speed_mps. From 0.1 to 10,000,000. A multirotor's
            default is its hover_w.
        hover_w:
          type: number
          description: In a hover. From 0.1 to 10,000,000. A fixed wing does not use it.
        efficiency:
          type: number
          description: The share of the battery's power that becomes thrust power, which prices
            a climb. From 0.1 to 1. Default 0.65.
    Escape:
      type: object
      description: An aircraft that has to get down between from_s and leave_s stays on its
        plan until leave_s, and then flies these points. They keep the job's rules and the reserve,
        but hold no airspace.
      additionalProperties: false
      required:
      - from_s
      - leave_s
      - length_m
      - duration_s
      - points
      properties:
        site_id:
          type: string
          description: Empty for a return to the start.
        from_s:
          type: number
          description: Since the plan's departure.
        leave_s:
          type: number
        depart_at:
          type: string
          format: date-time
          description: The moment of leave_s, from which the times of the points count.
        length_m:
          type: number
        duration_s:
          type: number
        energy_wh:
          type: number
        points:
          type: array
          items:
            $ref: '#/components/schemas/Point'
    EscapeOptions:
      type: object
      description: Asks for a way to a landing site from every point of a plan.
      additionalProperties: false
      properties:
        spacing_m:
          type: number
          description: About how far apart the escapes branch off, from 50 to 100,000. By default
            there are up to ten.
        max_duration_s:
          type: number
          description: The longest that it may take to land at a site, from any point. From
            10 to 86,400. Default no limit.
    Event:
      type: object
      description: A new revision of a flight, an alert about it, or its end.
      additionalProperties: false
      required:
      - id
      - revision
      - voids_previous
      properties:
        id:
          type: integer
          format: int64
          minimum: 0
          description: Rises in the order in which things happened. Resume a stream with the
            last one seen.
        type:
          $ref: '#/components/schemas/EventType'
        flight_id:
          type: string
        revision:
          type: integer
          minimum: 0
        plan:
          $ref: '#/components/schemas/Plan'
        reason:
          $ref: '#/components/schemas/Reason'
        cause:
          $ref: '#/components/schemas/Cause'
        contingency:
          $ref: '#/components/schemas/Contingency'
        vehicle_id:
          type: string
        created_at:
          type: string
          format: date-time
        voids_previous:
          type: boolean
          description: The plan before is void at once, and must not be flown until this one
            departs.
    EventType:
      type: string
      enum:
      - committed
      - replanned
      - no_route
      - completed
      - cancelled
      - expired
      - lost_link
      - nonconforming
      - conforming
      - proximity
      - low_energy
      - reset
      description: |-
        - `lost_link`: An aircraft in the air has stopped reporting. This and the next three have no plan.
        - `nonconforming`: It ignores its plans, or is going home.
        - `conforming`: A lost link or a nonconformance is over.
        - `proximity`: It is predicted to lose separation within 30 s, unless it or the other aircraft changes course.
        - `low_energy`: Its battery does not last for its plan, or for a longer hold. It has no plan.
        - `reset`: The database may have lost its latest changes, in a failover or a restore. Forget what you know of your flights and list them again. Every stream gets this event, and it has no flight.
    ExportFormat:
      type: string
      enum:
      - geojson
      - kml
      - csv
      - qgc
      - wpl
      - f3548
      - mission
      - wpml
      - litchi
      description: |-
        - `qgc`: A QGroundControl .plan.
        - `wpl`: QGC WPL 110, as Mission Planner reads it.
        - `f3548`: ASTM F3548 Volume4D.
        - `mission`: An AutopilotMission as JSON: the items, and how the autopilot will fly them.
        - `wpml`: A DJI WPML .kmz.
        - `litchi`: Litchi's CSV.
    Flight:
      type: object
      description: A committed plan, which the service keeps safe until it ends.
      additionalProperties: false
      required:
      - revision
      - priority
      - doubted
      - voids_previous
      properties:
        id:
          type: string
        state:
          $ref: '#/components/schemas/FlightState'
        revision:
          type: integer
          minimum: 0
          description: The newest revision. The committed plan is revision 1.
        plan:
          $ref: '#/components/schemas/Plan'
        job_id:
          type: string
        vehicle_id:
          type: string
        priority:
          type: integer
          format: int32
        reason:
          $ref: '#/components/schemas/Reason'
          description: Of the newest revision.
        contingency:
          $ref: '#/components/schemas/Contingency'
        telemetry:
          $ref: '#/components/schemas/Telemetry'
          description: The latest report, with its height AMSL.
        created_at:
          type: string
          format: date-time
        ended_at:
          type: string
          format: date-time
        conformance:
          $ref: '#/components/schemas/Conformance'
        doubted:
          type: boolean
          description: The vehicle could not have reached its latest report, which therefore
            moves no other owner's flights.
        voids_previous:
          type: boolean
          description: Of the newest revision.
    FlightControl:
      type: object
      description: What rrt's airframe holds from t_s until the next entry.
      additionalProperties: false
      required:
      - t_s
      - lift_coefficient
      - bank_deg
      - thrust_n
      properties:
        t_s:
          type: number
        lift_coefficient:
          type: number
        bank_deg:
          type: number
          description: Positive to the right.
        thrust_n:
          type: number
          description: Negative where the descent needs a brake.
    FlightList:
      type: object
      additionalProperties: false
      required:
      - flights
      - warnings
      properties:
        flights:
          type: array
          items:
            $ref: '#/components/schemas/Flight'
        next_page_token:
          type: string
        warnings:
          type: array
          items:
            type: string
          description: Of a commit.
    FlightRequest:
      type: object
      additionalProperties: false
      properties:
        vehicle:
          $ref: '#/components/schemas/Vehicle'
        start:
          $ref: '#/components/schemas/Stop'
        via:
          type: array
          items:
            $ref: '#/components/schemas/Stop'
          description: Passed in order. Up to 1,000, or 10,000 in a check.
        goal:
          $ref: '#/components/schemas/Stop'
        depart_at:
          type: string
          format: date-time
          description: Now, when absent.
        max_delay_s:
          type: number
          description: The flight may leave this much later to keep clear of others. Up to 86,400.
        priority:
          type: integer
          format: int32
          description: Higher goes first.
        end_in_loiter:
          type: boolean
          description: A fixed wing or a VTOL ends with one level circle through its goal.
        take_off:
          type: boolean
          description: The flight begins on the ground under its start. A multirotor or a VTOL
            rises straight up, and a fixed wing climbs out in a straight line.
        land:
          type: boolean
          description: The flight ends on the ground under its goal. A multirotor or a VTOL
            sinks straight down, and a fixed wing glides there in a straight line.
        search:
          $ref: '#/components/schemas/Search'
        slot:
          $ref: '#/components/schemas/Slot'
        climbs_out:
          type: boolean
          description: A fixed wing is climbing out from its launch at the start. A check lets
            it be under the least height for as long as it goes on climbing. Other kinds of
            job ignore it.
        payload_kg:
          type: number
          description: Carried on top of vehicle.energy.mass_kg, and at most five times that.
        remaining_wh:
          type: number
          description: What the battery holds at the start. Default full.
        escapes:
          $ref: '#/components/schemas/EscapeOptions'
          description: Guarantees that a landing site can be reached from every point of the
            plan.
        may_recharge:
          type: boolean
          description: A route that is longer than the battery may land at sites that have a
            recharge_s. Each stage is then a plan of its own.
    FlightState:
      type: string
      enum:
      - scheduled
      - active
      - no_route
      - completed
      - cancelled
      - expired
      description: |-
        - `scheduled`: Committed, and not yet due to depart.
        - `no_route`: No route is left. The flight follows its contingency until one opens.
        - `expired`: No route opened in time.
    Flown:
      type: object
      description: A plan as it was flown.
      additionalProperties: false
      required:
      - length_m
      - duration_s
      - points
      - encounters
      - arrived
      - kept_rules
      - wing_commands
      - rotor_commands
      - min_airspeed_mps
      - max_airspeed_mps
      - wind_error_mps
      properties:
        vehicle_id:
          type: string
        depart_at:
          type: string
          format: date-time
        length_m:
          type: number
        duration_s:
          type: number
        points:
          type: array
          items:
            $ref: '#/components/schemas/Point'
        clearance:
          $ref: '#/components/schemas/Margins'
        controller:
          $ref: '#/components/schemas/Controller'
        tracking:
          $ref: '#/components/schemas/Tracking'
        encounters:
          type: array
          items:
            $ref: '#/components/schemas/Encounter'
        miss_distance_m:
          type: number
        arrived:
          type: boolean
          description: Whether it flew to the end of the plan.
        kept_rules:
          type: boolean
          description: Whether it arrived, kept the job's clearances and separation, missed
            every intruder, stayed in its tube and, as a fixed wing, held its airspeed.
        violation:
          type: string
          description: Why it did not.
        wing_commands:
          type: array
          items:
            $ref: '#/components/schemas/WingCommand'
          description: One of these lists has a command for each point.
        rotor_commands:
          type: array
          items:
            $ref: '#/components/schemas/RotorCommand'
        in_tube:
          type: boolean
        min_airspeed_mps:
          type: number
          description: Averaged over about two seconds.
        max_airspeed_mps:
          type: number
        wind_error_mps:
          type: number
          description: The RMS error of the controller's estimate of the horizontal wind, gusts
            included.
    Forecast:
      type: object
      description: A stored wind forecast.
      additionalProperties: false
      required:
      - columns
      - rows
      - resolution_m
      - time_count
      - level_count
      - min_alt_m
      - max_alt_m
      - max_speed_mps
      - warnings
      properties:
        id:
          type: string
        name:
          type: string
        bounds:
          $ref: '#/components/schemas/Bounds'
        columns:
          type: integer
          minimum: 0
        rows:
          type: integer
          minimum: 0
        resolution_m:
          type: number
          description: About how far apart the rows are.
        valid_from:
          type: string
          format: date-time
          description: From its first time to its last. A single time holds for an hour on either
            side.
        valid_until:
          type: string
          format: date-time
        time_count:
          type: integer
          minimum: 0
        level_count:
          type: integer
          minimum: 0
        min_alt_m:
          type: number
          description: The heights of its lowest and highest winds.
        max_alt_m:
          type: number
        alt_ref:
          $ref: '#/components/schemas/AltRef'
          description: 'What those two are measured from: amsl or agl.'
        max_speed_mps:
          type: number
        warnings:
          type: array
          items:
            type: string
        created_at:
          type: string
          format: date-time
    ForecastList:
      type: object
      additionalProperties: false
      required:
      - forecasts
      properties:
        forecasts:
          type: array
          items:
            $ref: '#/components/schemas/Forecast'
        next_page_token:
          type: string
    FreePlace:
      type: object
      description: The nearest free place for a stop that is blocked.
      additionalProperties: false
      required:
      - stop
      - lat
      - lon
      - alt_m
      properties:
        stop:
          type: integer
          minimum: 0
          description: 0 is the start, 1 the first via point, and so on to the goal.
        lat:
          type: number
        lon:
          type: number
        alt_m:
          type: number
          description: AMSL.
    GetProfileRequest:
      type: object
      additionalProperties: false
      properties:
        points:
          type: array
          items:
            $ref: '#/components/schemas/LatLon'
          description: At most 4096, spanning at most 5 degrees of latitude and 10 of longitude.
    GetWindRequest:
      type: object
      additionalProperties: false
      properties:
        lat:
          type: number
        lon:
          type: number
        alt_m:
          type: number
          description: AMSL.
        at:
          type: string
          format: date-time
          description: Now, when absent.
    GroundHeight:
      type: object
      additionalProperties: false
      properties:
        alt_m:
          type: number
    Guidance:
      type: string
      enum:
      - virtual_target
      - nonlinear
    HeightUnit:
      type: string
      enum:
      - m
      - ft
      - us_ft
      description: '- `us_ft`: US survey feet.'
    Hover:
      type: object
      description: What a VTOL can do on its rotors. All four are required.
      additionalProperties: false
      properties:
        speed_mps:
          type: number
          description: The most airspeed and the most ground speed, and so the most wind that
            it can hover in. From 0.1 to the vehicle's speed_mps.
        max_climb_mps:
          type: number
          description: From 0.1 to 100.
        max_descent_mps:
          type: number
          description: From 0.1 to 100.
        max_accel_mps2:
          type: number
          description: From 0.1 to 100.
    Intruder:
      type: object
      description: An aircraft that the plan does not know of, flying straight. Give `start`
        or `meets_at_s`.
      additionalProperties: false
      properties:
        id:
          type: string
        start:
          $ref: '#/components/schemas/Stop'
          description: Where it is when each flight departs.
        meets_at_s:
          type: number
        velocity:
          $ref: '#/components/schemas/Velocity'
          description: At rest, when absent.
        climb_mps:
          type: number
    Job:
      type: object
      additionalProperties: false
      required:
      - compute_ms
      - plans
      - time_limited
      - progress
      - attempts
      - warnings
      - flown
      - breaches
      properties:
        id:
          type: string
        state:
          $ref: '#/components/schemas/JobState'
        kind:
          $ref: '#/components/schemas/JobKind'
        compute_ms:
          type: number
        plans:
          type: array
          items:
            $ref: '#/components/schemas/Plan'
        reason:
          $ref: '#/components/schemas/Reason'
        time_limited:
          type: boolean
          description: time_limit_ms cut the search short, so the same request may give another
            answer.
        progress:
          type: number
          description: From 0 to 1.
        created_at:
          type: string
          format: date-time
        finished_at:
          type: string
          format: date-time
        attempts:
          type: integer
          minimum: 0
        warnings:
          type: array
          items:
            type: string
        flown:
          type: array
          items:
            $ref: '#/components/schemas/Flown'
        rendezvous:
          $ref: '#/components/schemas/RendezvousReport'
        breaches:
          type: array
          items:
            $ref: '#/components/schemas/Breach'
          description: Where the missions of a check break the rules.
        coverage:
          type: number
          description: The share of its areas that a search covers.
    JobKind:
      type: string
      enum:
      - route
      - search
      - rendezvous
      - simulate
      - check
    JobList:
      type: object
      additionalProperties: false
      required:
      - jobs
      properties:
        jobs:
          type: array
          items:
            $ref: '#/components/schemas/Job'
          description: Without their plans and flown tracks.
        next_page_token:
          type: string
    JobRequest:
      type: object
      additionalProperties: false
      properties:
        kind:
          $ref: '#/components/schemas/JobKind'
          description: Default route.
        flights:
          type: array
          items:
            $ref: '#/components/schemas/FlightRequest'
          description: From 1 to 1,000.
        clearance:
          $ref: '#/components/schemas/Clearance'
        separation:
          $ref: '#/components/schemas/Separation'
        zones:
          type: array
          items:
            $ref: '#/components/schemas/Zone'
          description: For this job alone, on top of the stored zones.
        planner:
          $ref: '#/components/schemas/PlannerName'
        seed:
          type: integer
          minimum: 0
          description: Default 1.
        time_limit_ms:
          type: integer
          minimum: 0
          description: From 1 to 600,000. Default 10,000, or more for the long kinds of job.
        sample_spacing_m:
          type: number
          description: The most that points lie apart, at least 1. When absent, only as close
            as safety needs.
        flat_terrain_m:
          type: number
        commit:
          type: boolean
          description: Commit the plans as flights in the same step.
        effort:
          $ref: '#/components/schemas/Effort'
          description: Trades planning time for length.
        planner_options:
          $ref: '#/components/schemas/PlannerOptions'
        leader:
          $ref: '#/components/schemas/Leader'
        rendezvous:
          $ref: '#/components/schemas/RendezvousOptions'
        simulation:
          $ref: '#/components/schemas/Simulation'
        wind:
          $ref: '#/components/schemas/Velocity'
          description: The way the air moves, the same everywhere, at up to 100 m/s. When absent,
            stored forecasts apply.
        objective:
          $ref: '#/components/schemas/Objective'
          description: Default length in still air, and time in wind.
        permits:
          type: array
          items:
            type: string
          description: The ids or categories of the zones that its operator may enter, up to
            1,000. They need the scope permit, and open no keep_in zone and no operational intent.
        sites:
          type: array
          items:
            $ref: '#/components/schemas/Site'
          description: Landing sites for this job alone, on top of the stored ones. Up to 10,000.
    JobState:
      type: string
      enum:
      - queued
      - running
      - succeeded
      - no_route
      - failed
      - cancelled
    LatLon:
      type: object
      description: WGS 84 degrees.
      additionalProperties: false
      properties:
        lat:
          type: number
        lon:
          type: number
    Leader:
      type: object
      description: 'The aircraft that a formation forms on: `vehicle` and `start`, or else `flight_id`.'
      additionalProperties: false
      properties:
        vehicle:
          $ref: '#/components/schemas/Vehicle'
        start:
          $ref: '#/components/schemas/Stop'
          description: It flies straight and level from here, on `heading_deg`.
        flight_id:
          type: string
          description: A committed flight, which may turn and climb.
    MappingCamera:
      type: object
      description: A camera that takes photographs. The sensor's width lies across the track.
      additionalProperties: false
      properties:
        sensor_width_mm:
          type: number
          description: These three are from 0.1 to 2,000.
        sensor_height_mm:
          type: number
        focal_length_mm:
          type: number
          description: The true focal length, not its 35 mm equivalent.
        image_width_px:
          type: integer
          minimum: 0
          description: Up to 100,000.
        min_interval_s:
          type: number
          description: The least time between photographs, up to 600. A plan that is quicker
            brings a warning.
    Margins:
      type: object
      description: The least room along a plan, as the verifier measured it.
      additionalProperties: false
      required:
      - min_agl_m
      - max_agl_m
      - ground_distance_m
      properties:
        min_agl_m:
          type: number
        max_agl_m:
          type: number
        zone_m:
          type: number
          description: Absent when no zone lies near the flight.
        nearest_zone_id:
          type: string
        ground_distance_m:
          type: number
          description: The distance to the closest point of the ground, in any direction, to
            within 0.1 m.
    Measure:
      type: string
      enum:
      - vertical
      - nearest
      description: |-
        - `vertical`: Heights over the ground straight below.
        - `nearest`: Distances to the closest point of the ground. min_agl_m is then at most 500.
    Mismatch:
      type: object
      description: 'How the aircraft differs from the controller''s model, as shares: 0.1 is
        a tenth more.'
      additionalProperties: false
      properties:
        mass:
          type: number
        thrust:
          type: number
        aerodynamics:
          type: number
    Mission:
      type: object
      description: An autopilot's mission, in the shapes that a job request takes.
      additionalProperties: false
      required:
      - zones
      - warnings
      properties:
        flight:
          $ref: '#/components/schemas/FlightRequest'
          description: Its stops, and as much of the vehicle as the file tells.
        zones:
          type: array
          items:
            $ref: '#/components/schemas/Zone'
          description: Its geofences.
        warnings:
          type: array
          items:
            type: string
          description: Whatever was approximated or left out.
    MpcOptions:
      type: object
      additionalProperties: false
      properties:
        guidance:
          $ref: '#/components/schemas/Guidance'
        horizon_steps:
          type: integer
          minimum: 0
        step_s:
          type: number
        jerk_weight:
          type: number
        max_jerk_mps3:
          type: number
        max_accel_mps2:
          type: number
        min_thrust_mps2:
          type: number
        stay_above_path:
          type: boolean
    NmpcOptions:
      type: object
      additionalProperties: false
      properties:
        population:
          type: integer
          minimum: 0
        generations:
          type: integer
          minimum: 0
        tolerance:
          type: number
        integration_hz:
          type: integer
          minimum: 0
        command_hz:
          type: integer
          minimum: 0
        command_horizon_s:
          type: number
        prediction_horizon_s:
          type: number
        max_deflection_rad:
          type: number
        max_deflection_radps:
          type: number
    Objective:
      type: string
      enum:
      - length
      - time
      - energy
      description: |-
        What a route has least of.
        - `energy`: It also chooses a multirotor's speed. Every vehicle needs its energy.
    Period:
      type: object
      additionalProperties: false
      properties:
        active_from:
          type: string
          format: date-time
        active_until:
          type: string
          format: date-time
        daily:
          type: array
          items:
            $ref: '#/components/schemas/DailyPeriod'
          description: With none, the whole period is active.
    Phase:
      type: string
      enum:
      - hover
      - transition
      - wing
      - climb_out
      - glide
      description: |-
        How a step of a plan is flown.
        - `hover`: A VTOL on its rotors.
        - `transition`: A VTOL that speeds up to wing flight or slows down from it, in a straight line.
        - `wing`: A VTOL on its wings.
        - `climb_out`: A fixed wing that climbs straight from the ground into the band of heights.
        - `glide`: A fixed wing that descends straight from the band to the ground.
    Photo:
      type: object
      additionalProperties: false
      required:
      - t_s
      - lat
      - lon
      - alt_m
      - heading_deg
      - pitch_deg
      properties:
        t_s:
          type: number
          description: Since departure.
        lat:
          type: number
        lon:
          type: number
        alt_m:
          type: number
          description: AMSL.
        heading_deg:
          type: number
          description: Of the camera.
        pitch_deg:
          type: number
          description: -90 is straight down.
    PhotoRun:
      type: object
      description: A time since departure during which the camera is on. It takes a photograph
        at both ends.
      additionalProperties: false
      required:
      - from_s
      - until_s
      properties:
        from_s:
          type: number
        until_s:
          type: number
    PhotoSubject:
      type: object
      description: The place that the camera of an orbit is turned toward.
      additionalProperties: false
      required:
      - lat
      - lon
      - alt_m
      properties:
        lat:
          type: number
        lon:
          type: number
        alt_m:
          type: number
          description: AMSL.
    Plan:
      type: object
      description: A path that is safe along the straight lines between its points.
      additionalProperties: false
      required:
      - length_m
      - duration_s
      - points
      - permitted_zones
      - escapes
      properties:
        vehicle_id:
          type: string
        depart_at:
          type: string
          format: date-time
        length_m:
          type: number
        duration_s:
          type: number
        points:
          type: array
          items:
            $ref: '#/components/schemas/Point'
        clearance:
          $ref: '#/components/schemas/Margins'
        flight_id:
          type: string
          description: Set once the plan is committed.
        planner:
          $ref: '#/components/schemas/PlannerReport'
        search:
          $ref: '#/components/schemas/SearchReport'
        rules:
          $ref: '#/components/schemas/Clearance'
          description: What the plan was verified against, with the defaults filled in.
        wind:
          $ref: '#/components/schemas/Velocity'
          description: The job's own wind, if it gave one. Otherwise the plan is for the forecasts,
            if there are any.
        permitted_zones:
          type: array
          items:
            type: string
          description: The ids of the zones that it enters by a permit.
        error:
          $ref: '#/components/schemas/TrackingError'
          description: The vehicle's error, for which the plan was verified. Absent when the
            vehicle states none.
        energy_wh:
          type: number
          description: What the plan takes from the battery, if the vehicle has energy.
        reserve_wh:
          type: number
          description: What must be left in the battery.
        escapes:
          type: array
          items:
            $ref: '#/components/schemas/Escape'
          description: If they were asked for. Their times cover the plan, in order, up to its
            landing.
        point_of_no_return:
          $ref: '#/components/schemas/Point'
          description: 'With escapes and energy: the last point from which the start can be
            reached with the reserve. Absent if it can be from every point.'
        return_route:
          $ref: '#/components/schemas/Escape'
          description: The way back to the start from that point, or else from the end.
        site_id:
          type: string
          description: The landing site at which the plan ends, if it was sent to one.
        stage:
          $ref: '#/components/schemas/Stage'
          description: Set on every plan of a job in which some flight stops to recharge.
    PlannerName:
      type: string
      enum:
      - auto
      - kinematic_astar
      - terrain_dijkstra
      - visibility_graph
      - rrt
      - rrt_star
      - rrt_dr
    PlannerOptions:
      type: object
      description: Parameters of the chosen planner. One that it does not take is refused by
        name.
      additionalProperties: false
      properties:
        height_weight:
          type: number
        shorten:
          type: boolean
        max_iterations:
          type: integer
          minimum: 0
        min_iterations:
          type: integer
          minimum: 0
        step_m:
          type: number
        cell_m:
          type: number
        greedy:
          type: boolean
        command_levels:
          type: integer
          minimum: 0
        heuristic_weight:
          type: number
        horizontal_weight:
          type: number
        vertical_weight:
          type: number
        turn_weight:
          type: number
        climb_weight:
          type: number
        goal_bias:
          type: number
        corridor:
          type: boolean
        mass_kg:
          type: number
        wing_area_m2:
          type: number
        max_lift_coefficient:
          type: number
        zero_lift_drag_coefficient:
          type: number
        induced_drag_factor:
          type: number
        max_thrust_n:
          type: number
        neighbour_factor:
          type: number
        potential_field:
          type: boolean
        goal_gain:
          type: number
        start_gain:
          type: number
        obstacle_gain:
          type: number
        influence_m:
          type: number
        cone_deg:
          type: number
        players:
          type: integer
          minimum: 0
        samples:
          type: integer
          minimum: 0
        cross_track_weight:
          type: number
        distance_weight:
          type: number
        angle_weight:
          type: number
        look_ahead_m:
          type: number
        adaptive_radius:
          type: boolean
        planar:
          type: boolean
        min_pitch_deg:
          type: number
        max_pitch_deg:
          type: number
    PlannerReport:
      type: object
      description: What the planner did.
      additionalProperties: false
      required:
      - iterations
      - first_route_ms
      - cost
      - first_route_iteration
      - first_length_m
      - controls
      - track_m
      - lost_track_m
      - detours
      properties:
        name:
          $ref: '#/components/schemas/PlannerName'
        iterations:
          type: integer
          minimum: 0
        first_route_ms:
          type: number
        cost:
          type: number
          description: By the planner's own measure, before any shortening.
        first_route_iteration:
          type: integer
          minimum: 0
        first_length_m:
          type: number
        controls:
          type: array
          items:
            $ref: '#/components/schemas/FlightControl'
          description: From rrt.
        track_m:
          type: number
          description: 'From rrt_dr: the length of the track, and of the parts that detours
            left unflown.'
        lost_track_m:
          type: number
        detours:
          type: array
          items:
            $ref: '#/components/schemas/Detour'
    Player:
      type: object
      description: One of the detours that competed in rrt_dr. The largest of each figure has
        rank 1.
      additionalProperties: false
      required:
      - number
      - length_m
      - mean_cross_track_m
      - mean_curvature_per_m
      - length_rank
      - cross_track_rank
      - curvature_rank
      - score
      properties:
        number:
          type: integer
          minimum: 0
          description: From 1. Players that were trapped are left out.
        length_m:
          type: number
        mean_cross_track_m:
          type: number
        mean_curvature_per_m:
          type: number
        length_rank:
          type: integer
          minimum: 0
        cross_track_rank:
          type: integer
          minimum: 0
        curvature_rank:
          type: integer
          minimum: 0
        score:
          type: integer
          minimum: 0
    Point:
      type: object
      additionalProperties: false
      required:
      - t_s
      - lat
      - lon
      - alt_m
      - heading_deg
      properties:
        t_s:
          type: number
          description: Since departure.
        lat:
          type: number
        lon:
          type: number
        alt_m:
          type: number
          description: AMSL.
        heading_deg:
          type: number
        remaining_wh:
          type: number
          description: What the battery holds here, if the vehicle has energy.
        phase:
          $ref: '#/components/schemas/Phase'
          description: How the step that begins here is flown. Every point of a VTOL has one,
            and so do those of a fixed wing's climb-out and glide.
    Polygon:
      type: object
      additionalProperties: false
      properties:
        rings:
          type: array
          items:
            $ref: '#/components/schemas/Ring'
          description: The outline, then its holes.
    Problem:
      type: object
      description: Why a request was refused, after RFC 9457.
      additionalProperties: false
      required:
      - status
      properties:
        type:
          type: string
          description: Always about:blank; programs tell problems apart by their code.
        title:
          type: string
          description: The phrase of the HTTP status.
        status:
          type: integer
          minimum: 0
          description: The HTTP status.
        detail:
          type: string
          description: The cause, for people.
        code:
          type: string
          description: The cause, for programs, such as invalid_argument or no_terrain.
        field:
          type: string
          description: The path of the field at fault, such as flights[0].start.lat.
        request_id:
          type: string
          description: Finds the request in the server's log.
    Profile:
      type: object
      additionalProperties: false
      required:
      - points
      properties:
        points:
          type: array
          items:
            $ref: '#/components/schemas/GroundHeight'
          description: One for each point asked for.
    Reason:
      type: object
      description: Why there is no route, why a job failed, or why a flight was replanned.
      additionalProperties: false
      required:
      - remedies
      properties:
        code:
          $ref: '#/components/schemas/ReasonCode'
        message:
          type: string
          description: Names the zone, place or vehicle at fault.
        barrier:
          $ref: '#/components/schemas/Barrier'
          description: 'For a job with no route: what bars the way, if that was found.'
        remedies:
          type: array
          items:
            $ref: '#/components/schemas/Remedy'
          description: 'For a job with no route: the least changes that were found to give one.
            Any one is enough.'
    ReasonCode:
      type: string
      enum:
      - no_terrain
      - start_blocked
      - goal_blocked
      - via_blocked
      - unreachable
      - conflict
      - time_limit
      - verifier_rejected
      - out_of_memory
      - worker_lost
      - internal
      - plan_blocked
      - off_plan
      - better_route
      - invalid_request
      - wind
      - out_of_range
      - no_escape
      - low_energy
      description: |-
        - `plan_blocked`: A mission under check, or a plan being flown, breaks a rule.
        - `off_plan`: Telemetry strayed from the plan.
        - `better_route`: A quicker route has opened.
        - `invalid_request`: The request has a fault, or is past a limit, that showed only once it ran.
        - `wind`: The wind leaves no route.
        - `out_of_range`: No route leaves the battery's reserve. The message says how much is missing.
        - `no_escape`: From some point of the route, no landing site can be reached as the flight's escapes ask.
        - `low_energy`: The battery of a flight in the air does not last for its plan.
    Remedy:
      type: object
      description: A change to the request with which the planner found a route for the flight.
        One of the fields after `message` is set.
      additionalProperties: false
      required:
      - permits
      - places
      - free_headings
      properties:
        message:
          type: string
          description: The change in words, such as "a ceiling (max_agl_m) of 135 m".
        max_agl_m:
          type: number
        depart_at:
          type: string
          format: date-time
          description: The flight's new departure.
        permits:
          type: array
          items:
            type: string
          description: The ids of zones to add to the job's permits.
        places:
          type: array
          items:
            $ref: '#/components/schemas/FreePlace'
        free_headings:
          type: array
          items:
            type: integer
            minimum: 0
          description: The stops, counted as in FreePlace, whose heading_deg is to be left out.
    RendezvousOptions:
      type: object
      additionalProperties: false
      properties:
        wind:
          $ref: '#/components/schemas/Velocity'
          description: The way the air moves, the same everywhere.
        separation:
          $ref: '#/components/schemas/Separation'
          description: The minimum between members of the formation, in place of the job's.
        wake:
          $ref: '#/components/schemas/Wake'
        step_s:
          type: number
        horizon_steps:
          type: integer
          minimum: 0
    RendezvousReport:
      type: object
      additionalProperties: false
      required:
      - step_s
      - arrivals
      properties:
        separation:
          $ref: '#/components/schemas/Separation'
          description: The minimum and the wake box that hold between members of the formation.
        wake:
          $ref: '#/components/schemas/Wake'
        step_s:
          type: number
        arrivals:
          type: array
          items:
            $ref: '#/components/schemas/SlotArrival'
    ReportTelemetryBatchRequest:
      type: object
      additionalProperties: false
      properties:
        reports:
          type: array
          items:
            $ref: '#/components/schemas/ReportTelemetryRequest'
          description: From 1 to 10,000, taken in order.
    ReportTelemetryRequest:
      type: object
      additionalProperties: false
      properties:
        id:
          type: string
          description: The flight.
        telemetry:
          $ref: '#/components/schemas/Telemetry'
    Revision:
      type: object
      description: From its depart_at on, a revision's plan replaces all earlier ones.
      additionalProperties: false
      required:
      - revision
      - voids_previous
      properties:
        revision:
          type: integer
          minimum: 0
        plan:
          $ref: '#/components/schemas/Plan'
        reason:
          $ref: '#/components/schemas/Reason'
          description: Why the revision before was replaced, or why there is no route.
        cause:
          $ref: '#/components/schemas/Cause'
        contingency:
          $ref: '#/components/schemas/Contingency'
        created_at:
          type: string
          format: date-time
        voids_previous:
          type: boolean
          description: The plan before is void at once, and must not be flown until this one
            departs.
    RevisionList:
      type: object
      additionalProperties: false
      required:
      - revisions
      properties:
        revisions:
          type: array
          items:
            $ref: '#/components/schemas/Revision'
        next_page_token:
          type: string
    Ring:
      type: object
      description: Either winding, closed or not. Edges are geodesics.
      additionalProperties: false
      properties:
        points:
          type: array
          items:
            $ref: '#/components/schemas/LatLon'
    RotorCommand:
      type: object
      additionalProperties: false
      required:
      - t_s
      - east_jerk_mps3
      - north_jerk_mps3
      - up_jerk_mps3
      - thrust_mps2
      properties:
        t_s:
          type: number
        east_jerk_mps3:
          type: number
        north_jerk_mps3:
          type: number
        up_jerk_mps3:
          type: number
        thrust_mps2:
          type: number
          description: Per unit of mass; 9.81 in a hover.
    SampleWindRequest:
      type: object
      additionalProperties: false
      properties:
        points:
          type: array
          items:
            $ref: '#/components/schemas/GetWindRequest'
          description: At most 4096, spanning at most 5 degrees of latitude and 10 of longitude.
    Search:
      type: object
      description: An area to cover with a camera that looks straight down. Flights of one job
        that give the same area, pattern and axis split it among them.
      additionalProperties: false
      properties:
        pattern:
          $ref: '#/components/schemas/SearchPattern'
        area:
          $ref: '#/components/schemas/Polygon'
          description: For every pattern but corridor and orbit.
        alt_m:
          type: number
        alt_ref:
          $ref: '#/components/schemas/AltRef'
        camera_fov_deg:
          type: number
          description: The full angle, across the track. Give this or a camera; an orbit needs
            neither.
        overlap:
          type: number
        datum:
          $ref: '#/components/schemas/LatLon'
          description: The likeliest place. The area's centroid when absent. For an orbit, its
            centre.
        axis_deg:
          type: number
        part:
          $ref: '#/components/schemas/SearchPart'
          description: Cover only this strip, and take no part in a split.
        camera:
          $ref: '#/components/schemas/MappingCamera'
        ground_resolution_cm:
          type: number
          description: The ground that one pixel spans. It sets the height, in place of alt_m
            and alt_ref.
        front_overlap:
          type: number
          description: The share of a photograph that the next one sees again, up to 0.95. Default
            0.8.
        path:
          type: array
          items:
            $ref: '#/components/schemas/LatLon'
          description: 'The middle of a corridor: from 2 to 1,000 points.'
        width_m:
          type: number
          description: Of a corridor, from 1 to 10,000.
        radius_m:
          type: number
          description: Of an orbit, from 6 to 10,000.
        resume:
          $ref: '#/components/schemas/SearchProgress'
          description: Fly only what an earlier plan had not.
        turnaround_s:
          type: number
          description: The time at base between two sorties, from 1 to 10,000. Default 300.
    SearchPart:
      type: object
      description: 'A strip of an area, in shares of its size counted from one side: from 0
        to 1 is all of it.'
      additionalProperties: false
      properties:
        from:
          type: number
        to:
          type: number
    SearchPattern:
      type: string
      enum:
      - parallel_track
      - creeping_line
      - expanding_square
      - sector
      - track_line
      - crosshatch
      - corridor
      - orbit
      description: |-
        - `parallel_track`: Back and forth along the area's long axis. Unless axis_deg is given, the area is cut into cells with directions of their own wherever that is quicker.
        - `creeping_line`: Back and forth across the long axis.
        - `expanding_square`: A square spiral out from the datum.
        - `sector`: Spokes through the datum.
        - `track_line`: Along the long axis through the datum, then ever further out on alternate sides.
        - `crosshatch`: Back and forth in one direction, and again at a right angle to it.
        - `corridor`: Passes beside a path, until a width is covered.
        - `orbit`: One level circle, clockwise round the datum, with the camera turned toward it.
    SearchProgress:
      type: object
      description: An earlier plan of the same search, to go on from.
      additionalProperties: false
      properties:
        stretches:
          type: array
          items:
            $ref: '#/components/schemas/SearchStretch'
          description: That plan's stretches, up to 50,000.
        flown_s:
          type: number
          description: How long it was flown for.
        duration_s:
          type: number
          description: Its duration_s and its pattern_m. Both may be left out.
        pattern_m:
          type: number
    SearchReport:
      type: object
      additionalProperties: false
      required:
      - coverage
      - area_m2
      - swath_m
      - spacing_m
      - pattern_m
      - resumed_at_m
      - lost_m
      - stretches
      - above_m
      - below_m
      - photos
      - photo_runs
      - photo_spacing_m
      - ground_resolution_cm
      - photo_interval_s
      - postponed_m
      - sortie
      - flight_index
      properties:
        coverage:
          type: number
          description: The share of this flight's part of the area that this plan sees, from
            0 to 1. For an orbit, the share of its circle that is flown.
        area_m2:
          type: number
          description: The size of that part.
        swath_m:
          type: number
        spacing_m:
          type: number
        pattern_m:
          type: number
          description: The length of all the pattern's lines.
        resumed_at_m:
          type: number
          description: How much of that earlier sorties, or earlier revisions of the flight,
            had left behind them.
        lost_m:
          type: number
          description: How much of the rest cannot be flown, for zones, terrain or traffic.
        stretches:
          type: array
          items:
            $ref: '#/components/schemas/SearchStretch'
          description: In the order flown, and then those that are blocked.
        above_m:
          type: number
          description: The most by which the lines lie above and below the height that was asked
            for.
        below_m:
          type: number
        photos:
          type: array
          items:
            $ref: '#/components/schemas/Photo'
          description: The rest is set only with a camera.
        photo_runs:
          type: array
          items:
            $ref: '#/components/schemas/PhotoRun'
        photo_spacing_m:
          type: number
          description: Within a run, over the ground.
        ground_resolution_cm:
          type: number
          description: Of the coarsest photograph, at its middle.
        photo_interval_s:
          type: number
          description: The least time between two photographs that lie a spacing apart.
        look_at:
          $ref: '#/components/schemas/PhotoSubject'
        postponed_m:
          type: number
          description: The length of the lines that the battery does not last for.
        sortie:
          type: integer
          minimum: 0
          description: Counts from 1 if the search is split into sorties, and is otherwise 0.
        flight_index:
          type: integer
          minimum: 0
          description: In a job, which of the request's flights the plan is for.
    SearchStretch:
      type: object
      description: A part of one of a pattern's lines, and what a plan does with it.
      additionalProperties: false
      properties:
        from:
          $ref: '#/components/schemas/LatLon'
        to:
          $ref: '#/components/schemas/LatLon'
        state:
          $ref: '#/components/schemas/StretchState'
        from_s:
          type: number
          description: Since departure. For one that is not flown, both are the time at which
            it is passed over.
        until_s:
          type: number
        continues:
          type: boolean
          description: It goes on from the stretch before it, round a bend.
    SensorNoise:
      type: object
      description: The standard deviations of the sensors' errors, on each axis, drawn from
        the job's seed.
      additionalProperties: false
      properties:
        position_m:
          type: number
        velocity_mps:
          type: number
        accel_mps2:
          type: number
        attitude_deg:
          type: number
        rate_degps:
          type: number
        airspeed_mps:
          type: number
    Separation:
      type: object
      description: Two flights are always this far apart on at least one of the axes.
      additionalProperties: false
      properties:
        horizontal_m:
          type: number
          description: Default 100, at most 10,000.
        vertical_m:
          type: number
          description: Default 30, at most 10,000.
    Simulation:
      type: object
      description: How to fly a plan in closed loop.
      additionalProperties: false
      properties:
        controller:
          $ref: '#/components/schemas/Controller'
        wind:
          $ref: '#/components/schemas/Velocity'
          description: The way the air really moves on average, which the plan knows nothing
            of. When absent, it is the wind that the plan was made for.
        gust_mps:
          type: number
          description: The standard deviation of horizontal gusts, drawn from the job's seed.
        mismatch:
          $ref: '#/components/schemas/Mismatch'
        intruders:
          type: array
          items:
            $ref: '#/components/schemas/Intruder'
        avoidance:
          $ref: '#/components/schemas/Avoidance'
        mpc:
          $ref: '#/components/schemas/MpcOptions'
        nmpc:
          $ref: '#/components/schemas/NmpcOptions'
        noise:
          $ref: '#/components/schemas/SensorNoise'
    Site:
      type: object
      description: A place on the ground where an aircraft may land.
      additionalProperties: false
      properties:
        id:
          type: string
          description: At most 200 bytes. A site that has none is given one.
        name:
          type: string
          description: At most 1,000 bytes.
        lat:
          type: number
        lon:
          type: number
        heading_deg:
          type: number
          description: The direction of its runway, which may be used both ways. Any direction
            when absent.
        hover_only:
          type: boolean
          description: Only aircraft that can hover may land here.
        recharge_s:
          type: number
          description: How long an aircraft stays to leave with a full battery, up to 86,400.
            At 0 it cannot recharge.
        source:
          type: string
          description: The name of the file that it came from.
    SiteList:
      type: object
      additionalProperties: false
      required:
      - sites
      properties:
        sites:
          type: array
          items:
            $ref: '#/components/schemas/Site'
        next_page_token:
          type: string
    Slot:
      type: object
      description: A place in a formation, measured from the parent along the leader's heading.
      additionalProperties: false
      properties:
        parent:
          type: string
          description: The vehicle id of the leader or of another follower. The leader, when
            absent.
        forward_m:
          type: number
        right_m:
          type: number
        up_m:
          type: number
    SlotArrival:
      type: object
      description: How one follower reached its slot.
      additionalProperties: false
      required:
      - arrival_s
      - position_error_m
      - velocity_error_mps
      - solves
      - failed_solves
      properties:
        vehicle_id:
          type: string
        arrival_s:
          type: number
          description: When it first held its slot, on the plans' clock.
        position_error_m:
          type: number
          description: Against the slot, at the end of the plan.
        velocity_error_mps:
          type: number
        solves:
          type: integer
          minimum: 0
        failed_solves:
          type: integer
          minimum: 0
          description: Solves that gave no safe plan.
    Stage:
      type: object
      description: The part of a flight that one plan flies, between two recharges.
      additionalProperties: false
      required:
      - flight_index
      - number
      - first_via
      - via_count
      properties:
        flight_index:
          type: integer
          minimum: 0
          description: Which of the request's flights it belongs to.
        number:
          type: integer
          minimum: 0
          description: Counts from 1.
        first_via:
          type: integer
          minimum: 0
          description: The flight's via points that it passes.
        via_count:
          type: integer
          minimum: 0
        start:
          $ref: '#/components/schemas/Stop'
          description: Over the site where it takes off. Absent for the first stage.
        goal:
          $ref: '#/components/schemas/Stop'
          description: Over the site where it lands. Absent for the last stage.
    Stop:
      type: object
      description: A place to start at, pass through or end at, within 89 degrees of the equator.
      additionalProperties: false
      properties:
        lat:
          type: number
        lon:
          type: number
        alt_m:
          type: number
        alt_ref:
          $ref: '#/components/schemas/AltRef'
        heading_deg:
          type: number
        radius_m:
          type: number
          description: 'For a via point or goal: passing this close is enough. Up to 100,000.'
        heading_tolerance_deg:
          type: number
          description: 'For a via point or goal: how far the heading may be off. Up to 180.'
        dwell_s:
          type: number
          description: 'For a via point or goal: how long to stay. A multirotor or a VTOL stays
            at rest, and a fixed wing flies whole circles through the stop for at least this
            long. Up to 86,400.'
        touch_down:
          type: boolean
          description: The mission goes down to the ground here, and flies on. A check judges
            that descent. Other kinds of job plan through the stop itself.
        loiter_radius_m:
          type: number
          description: The mission circles this stop at this radius, up to 10,000. A check judges
            that circle. Other kinds of job plan through the stop itself.
        acceptance_m:
          type: number
          description: The mission lets a fixed wing turn this far before the stop, up to 10,000.
            A check with a vehicle.autopilot flies it so. Other kinds of job ignore it.
    StretchState:
      type: string
      enum:
      - flown
      - lost
      - blocked
      - postponed
      description: |-
        - `lost`: The terrain, traffic or a zone was in the way when its turn came.
        - `blocked`: It lies in a zone that stands throughout the search.
        - `postponed`: The battery does not last for it. It is left to the next sortie.
    SuggestedError:
      type: object
      additionalProperties: false
      required:
      - horizontal_m
      - vertical_m
      - time_s
      properties:
        horizontal_m:
          type: number
        vertical_m:
          type: number
        time_s:
          type: number
    Telemetry:
      type: object
      description: Where an aircraft is.
      additionalProperties: false
      properties:
        lat:
          type: number
        lon:
          type: number
        alt_m:
          type: number
        alt_ref:
          $ref: '#/components/schemas/AltRef'
        heading_deg:
          type: number
        speed_mps:
          type: number
        climb_mps:
          type: number
        measured_at:
          type: string
          format: date-time
          description: Now, when absent.
        revision:
          type: integer
          minimum: 0
          description: The revision whose plan the aircraft is flying. Until it is the newest,
            the older plan stays protected. When absent, it is inferred from the position.
        status:
          $ref: '#/components/schemas/AircraftStatus'
        remaining_wh:
          type: number
          description: What the battery holds, from 0 to 10,000,000. It outranks what the plan
            says.
    TelemetryReceipt:
      type: object
      additionalProperties: false
      required:
      - revision
      - deviation_m
      - strayed
      - doubted
      - ignored
      properties:
        state:
          $ref: '#/components/schemas/FlightState'
        revision:
          type: integer
          minimum: 0
        deviation_m:
          type: number
          description: From where the plan has the aircraft at that time.
        strayed:
          type: boolean
          description: The deviation is past the tolerance, and a new revision will follow.
        conformance:
          $ref: '#/components/schemas/Conformance'
        doubted:
          type: boolean
          description: The vehicle could not have got there since its last trusted report.
        ignored:
          type: boolean
          description: 'The report changed nothing: a later one has come, or no aircraft could
            have got there.'
    TelemetryRefusal:
      type: object
      description: Why one report of a batch was refused. The fields are those of a Problem.
      additionalProperties: false
      properties:
        code:
          type: string
        field:
          type: string
        detail:
          type: string
    TelemetryResult:
      type: object
      additionalProperties: false
      properties:
        receipt:
          $ref: '#/components/schemas/TelemetryReceipt'
        refusal:
          $ref: '#/components/schemas/TelemetryRefusal'
    TelemetryResultList:
      type: object
      additionalProperties: false
      required:
      - results
      properties:
        results:
          type: array
          items:
            $ref: '#/components/schemas/TelemetryResult'
          description: One for each report, in their order.
    Tile:
      type: object
      description: A stored elevation raster.
      additionalProperties: false
      required:
      - columns
      - rows
      - resolution_m
      - min_alt_m
      - max_alt_m
      - void_count
      - warnings
      - raster_count
      properties:
        id:
          type: string
        name:
          type: string
        bounds:
          $ref: '#/components/schemas/Bounds'
        columns:
          type: integer
          minimum: 0
        rows:
          type: integer
          minimum: 0
        resolution_m:
          type: number
        min_alt_m:
          type: number
        max_alt_m:
          type: number
        void_count:
          type: integer
          minimum: 0
        crs:
          type: string
        warnings:
          type: array
          items:
            type: string
        created_at:
          type: string
          format: date-time
        raster_count:
          type: integer
          minimum: 0
          description: How many rasters the file held. For several, `bounds` holds them all,
            and `columns`, `rows` and `resolution_m` are those of the finest.
    TileList:
      type: object
      additionalProperties: false
      required:
      - tiles
      properties:
        tiles:
          type: array
          items:
            $ref: '#/components/schemas/Tile'
        next_page_token:
          type: string
    TrackComparison:
      type: object
      description: A flown track against its plan.
      additionalProperties: false
      required:
      - samples
      - completed
      - time_aligned
      - horizontal_rms_m
      - vertical_rms_m
      - in_tube
      - breaches
      - warnings
      properties:
        vehicle_id:
          type: string
        samples:
          type: integer
          minimum: 0
          description: 'The positions that were compared: those from the plan''s start to its
            end.'
        completed:
          type: number
          description: The share of the plan's length that the track gets through.
        time_aligned:
          type: boolean
          description: The track's clock is not the plan's, so it was taken to be on time at
            its first sample.
        deviations:
          $ref: '#/components/schemas/Deviations'
        horizontal_rms_m:
          type: number
        vertical_rms_m:
          type: number
        in_tube:
          type: boolean
          description: The vehicle has an error, and the track stays within it in space and
            in time.
        breaches:
          type: array
          items:
            $ref: '#/components/schemas/Breach'
          description: Where the whole track breaks the job's rules on ground and zones.
        suggested_error:
          $ref: '#/components/schemas/SuggestedError'
          description: A vehicle.error that holds this flight with a quarter to spare.
        warnings:
          type: array
          items:
            type: string
    Tracking:
      type: object
      description: Distances from the plan's path, detours round intruders included.
      additionalProperties: false
      required:
      - rms_m
      - max_m
      - max_vertical_m
      - final_m
      - max_horizontal_m
      - max_time_s
      properties:
        rms_m:
          type: number
        max_m:
          type: number
        max_vertical_m:
          type: number
        final_m:
          type: number
        max_horizontal_m:
          type: number
        max_time_s:
          type: number
          description: The most that it was early or late.
    TrackingError:
      type: object
      description: How far an aircraft may be off its plan. The promises on ground, zones and
        separation hold for every position within this cylinder round the path, flown up to
        time_s early or late. Each part is 0 when neither the vehicle nor its profile gives
        it.
      additionalProperties: false
      properties:
        horizontal_m:
          type: number
          description: Up to 500.
        vertical_m:
          type: number
          description: Up to 200.
        time_s:
          type: number
          description: Up to 600.
    Vehicle:
      type: object
      description: What an aircraft can do. Its limits have no defaults, but a profile supplies
        those left out.
      additionalProperties: false
      properties:
        id:
          type: string
          description: At most 100 bytes, and unique in a job. Default uav-1, uav-2 and so on.
        type:
          $ref: '#/components/schemas/VehicleType'
        speed_mps:
          type: number
          description: A fixed wing holds this speed. For a multirotor it is the top speed.
            From 0.1 to 400.
        turn_radius_m:
          type: number
          description: 'Fixed wing: the tightest turn, seen from above. From 1 to 10,000.'
        max_climb_deg:
          type: number
          description: 'Fixed wing: from 0.1 to 60.'
        max_descent_deg:
          type: number
          description: 'Fixed wing: from 0.1 to 60.'
        max_climb_mps:
          type: number
          description: 'Multirotor: from 0.1 to 100.'
        max_descent_mps:
          type: number
          description: 'Multirotor: from 0.1 to 100.'
        max_accel_mps2:
          type: number
          description: 'Multirotor, or a fixed wing in a rendezvous: from 0.1 to 100.'
        min_speed_mps:
          type: number
          description: The least airspeed that a rendezvous, or a link that holds the timetable,
            may ask for.
        max_speed_mps:
          type: number
          description: The greatest such airspeed.
        thin_air:
          type: boolean
          description: turn_radius_m holds at sea level and grows as the air thins.
        max_wind_mps:
          type: number
          description: The strongest wind that it may meet, from 0.1 to 400. Never more than
            95% of speed_mps.
        error:
          $ref: '#/components/schemas/TrackingError'
        profile:
          type: string
          description: 'A built-in set of limits and error, which the other fields override:
            ardupilot_plane, ardupilot_copter, ardupilot_quadplane or dji_matrice_100.'
        max_vertical_accel_mps2:
          type: number
          description: 'On wings: how quickly the slope may change. From 0.5 to 100; default
            5.'
        autopilot:
          $ref: '#/components/schemas/Autopilot'
          description: What flies it. Missions are exported for this autopilot, and a check
            follows its track.
        energy:
          $ref: '#/components/schemas/Energy'
          description: When given, plans report their energy and keep the reserve.
        transition_m:
          type: number
          description: 'VTOL: the distance over the ground from a hover to wing flight, or back.
            From 10 to 10,000.'
        hover:
          $ref: '#/components/schemas/Hover'
          description: 'VTOL: its limits on rotors.'
        climb_out_deg:
          type: number
          description: 'Fixed wing: the slope of a take-off over the ground. From 0.1 to max_climb_deg,
            the default.'
        glide_deg:
          type: number
          description: 'Fixed wing: the slope of a landing over the ground. From 0.1 to max_descent_deg.
            The default is 5, or max_descent_deg if that is less.'
    VehicleType:
      type: string
      enum:
      - fixed_wing
      - multirotor
      - vtol
      description: '- `vtol`: Hovers as a multirotor and cruises as a fixed wing, whose fields
        it has.'
    Velocity:
      type: object
      additionalProperties: false
      properties:
        east_mps:
          type: number
        north_mps:
          type: number
    Wake:
      type: object
      description: The box behind each aircraft of a formation that no other may enter. A length
        of 0 means none.
      additionalProperties: false
      properties:
        length_m:
          type: number
        width_m:
          type: number
        height_m:
          type: number
    Weekday:
      type: string
      enum:
      - mon
      - tue
      - wed
      - thu
      - fri
      - sat
      - sun
    Wind:
      type: object
      description: The way the air moves, to true east and north.
      additionalProperties: false
      required:
      - east_mps
      - north_mps
      properties:
        east_mps:
          type: number
        north_mps:
          type: number
    WindSample:
      type: object
      additionalProperties: false
      properties:
        wind:
          $ref: '#/components/schemas/Wind'
          description: Absent where no forecast covers the point.
    WindSamples:
      type: object
      additionalProperties: false
      required:
      - points
      properties:
        points:
          type: array
          items:
            $ref: '#/components/schemas/WindSample'
          description: One for each point asked for.
    WingCommand:
      type: object
      additionalProperties: false
      required:
      - t_s
      - elevator_rad
      - aileron_rad
      - rudder_rad
      - throttle
      properties:
        t_s:
          type: number
        elevator_rad:
          type: number
        aileron_rad:
          type: number
        rudder_rad:
          type: number
        throttle:
          type: number
          description: From 0 to 1.
    Zeros:
      type: string
      enum:
      - ground
      - void
      description: What a raster's values of exactly 0 stand for.
    Zone:
      type: object
      description: Airspace to keep out of, or with keep_in to stay inside.
      additionalProperties: false
      properties:
        id:
          type: string
        name:
          type: string
        circle:
          $ref: '#/components/schemas/Circle'
          description: Give a circle or a polygon.
        polygon:
          $ref: '#/components/schemas/Polygon'
        floor:
          $ref: '#/components/schemas/Altitude'
          description: Unbounded when absent. An agl limit follows the ground.
        ceiling:
          $ref: '#/components/schemas/Altitude'
        active_from:
          type: string
          format: date-time
        active_until:
          type: string
          format: date-time
        velocity:
          $ref: '#/components/schemas/Velocity'
          description: The zone drifts from active_from on.
        keep_in:
          type: boolean
        inverted:
          type: boolean
          description: The zone is everything outside its shape.
        source:
          type: string
          description: The name of the file that the zone was imported from.
        schedule:
          type: array
          items:
            $ref: '#/components/schemas/Period'
          description: With any, the zone is active only during these, within active_from and
            active_until.
        category:
          type: string
          description: The airspace class or restriction type in the file that the zone came
            from.
        penalty:
          type: number
          description: The zone may be entered, and zone_m does not apply to it. A metre within
            its outline and its limits costs 1 + penalty. From 0 to 1,000.
    ZoneList:
      type: object
      additionalProperties: false
      properties:
        zones:
          type: array
          items:
            $ref: '#/components/schemas/Zone'
        warnings:
          type: array
          items:
            type: string
          description: Whatever was approximated or left out on import.
        next_page_token:
          type: string
