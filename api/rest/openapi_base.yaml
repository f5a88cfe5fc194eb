# The part of openapi.yaml that the proto files do not give. See openapi.py.
openapi: 3.1.0
info:
  title: Talweg
  version: "1"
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
        "200": {$ref: "#/components/responses/Healthy"}
        4XX: {$ref: "#/components/responses/Problem"}
  /readyz:
    get:
      operationId: GetReadiness
      summary: Say whether requests can be served.
      description: The status is 503 while the database is away or the server is stopping.
      security: []
      responses:
        "200": {$ref: "#/components/responses/Healthy"}
        4XX: {$ref: "#/components/responses/Problem"}
        5XX: {$ref: "#/components/responses/Problem"}
  /metrics:
    get:
      operationId: GetMetrics
      summary: Give this process's Prometheus metrics.
      security:
        - bearer: [read]
      responses:
        "200":
          description: The text exposition format.
          content:
            text/plain: {}
        4XX: {$ref: "#/components/responses/Problem"}
        5XX: {$ref: "#/components/responses/Problem"}
  /openapi.yaml:
    get:
      operationId: GetOpenApi
      summary: Give this description.
      security: []
      responses:
        "200":
          description: OpenAPI 3.1.
          content:
            application/yaml: {}
        4XX: {$ref: "#/components/responses/Problem"}
  /:
    get:
      operationId: GetConsole
      summary: Show the map console.
      security: []
      responses:
        "200":
          description: A web page.
          content:
            text/html: {}
        4XX: {$ref: "#/components/responses/Problem"}
  /console/{file}:
    get:
      operationId: GetConsoleFile
      summary: Give one of the console's static files.
      security: []
      parameters:
        - {name: file, in: path, required: true, schema: {type: string}}
      responses:
        "200":
          description: A script, style sheet or image.
          content:
            "*/*": {}
        4XX: {$ref: "#/components/responses/Problem"}
components:
  securitySchemes:
    bearer:
      type: http
      scheme: bearer
      description: >-
        An API key from `talweg key`, or an RS256 token whose scopes are named `talweg.read`,
        `talweg.plan`, `talweg.airspace` and `talweg.permit`, which a job with `permits` needs. A
        server with no credentials configured needs neither.
  responses:
    Healthy:
      description: All is well.
      content:
        application/json:
          schema:
            type: object
            required: [status]
            properties:
              status: {type: string, enum: [ok]}
    Problem:
      description: The request was refused, or failed.
      headers:
        Retry-After:
          description: With 429 and 503, the seconds to wait before trying again.
          schema: {type: integer}
      content:
        application/problem+json:
          schema: {$ref: "#/components/schemas/Problem"}
