openapi: 3.0.3
info:
  title: Hyphen
  version: "1"
  description: |
    Private inference. A client fetches a model's client file, makes keys from it, stores its evaluation keys
    once, and then submits encrypted queries as jobs. The binary bodies are the files that `hyphen-run keygen`,
    `encrypt` and `decrypt` use. Later releases may add fields, codes and routes under `/v1`, and rename none.
  license: { name: MIT OR Apache-2.0 }
security:
  - token: []
  - {}
paths:
  /health:
    get:
      operationId: health
      summary: Whether the process answers
      security: []
      responses:
        "200": { $ref: "#/components/responses/Status" }
  /ready:
    get:
      operationId: ready
      summary: Whether the weights are encoded, and the service is not stopping
      security: []
      responses:
        "200": { $ref: "#/components/responses/Status" }
        "503": { $ref: "#/components/responses/Later" }
  /metrics:
    get:
      operationId: metrics
      summary: Metrics for Prometheus
      responses:
        "200":
          description: OpenMetrics text
          content:
            application/openmetrics-text: { schema: { type: string } }
        4XX: { $ref: "#/components/responses/Refused" }
  /v1/openapi.yaml:
    get:
      operationId: describe
      summary: This file
      security: []
      responses:
        "200":
          description: This file
          content:
            application/yaml: { schema: { type: object } }
  /v1/models:
    get:
      operationId: listModels
      summary: The models, and the limits on a query
      responses:
        "200":
          description: The models
          content:
            application/json: { schema: { $ref: "#/components/schemas/Models" } }
        4XX: { $ref: "#/components/responses/Refused" }
  /v1/models/{model}/client:
    parameters:
      - $ref: "#/components/parameters/Model"
    get:
      operationId: getClientFile
      summary: A model's client file
      responses:
        "200": { $ref: "#/components/responses/File" }
        4XX: { $ref: "#/components/responses/Refused" }
  /v1/models/{model}/jobs:
    parameters:
      - $ref: "#/components/parameters/Model"
    post:
      operationId: submit
      summary: Submit a query
      description: It returns once the query is checked and queued.
      parameters:
        - name: keys
          in: query
          required: true
          description: The stored keys that the query was encrypted under
          schema: { $ref: "#/components/schemas/Name" }
      requestBody: { $ref: "#/components/requestBodies/File" }
      responses:
        "202":
          description: Queued
          headers:
            Location: { description: The job's path, schema: { type: string } }
          content:
            application/json: { schema: { $ref: "#/components/schemas/Job" } }
        "429": { $ref: "#/components/responses/Later" }
        4XX: { $ref: "#/components/responses/Refused" }
        "503": { $ref: "#/components/responses/Later" }
        "507": { $ref: "#/components/responses/Refused" }
  /v1/keys:
    get:
      operationId: listKeys
      summary: Your keys
      responses:
        "200":
          description: Those that are stored, and those that are partly uploaded
          content:
            application/json:
              schema:
                type: object
                required: [keys]
                properties:
                  keys: { type: array, items: { $ref: "#/components/schemas/Keys" } }
        4XX: { $ref: "#/components/responses/Refused" }
  /v1/keys/{name}:
    parameters:
      - name: name
        in: path
        required: true
        description: Any name. Each token has its own.
        schema: { $ref: "#/components/schemas/Name" }
    get:
      operationId: getKeys
      summary: Whether keys are stored, or where their upload resumes
      responses:
        "200": { $ref: "#/components/responses/Keys" }
        4XX: { $ref: "#/components/responses/Refused" }
    put:
      operationId: storeKeys
      summary: Store a whole eval.keys
      description: Keys of the same name stay until the new ones are whole. If the connection breaks, `PATCH` sends the rest.
      requestBody: { $ref: "#/components/requestBodies/File" }
      responses:
        "201": { $ref: "#/components/responses/Keys" }
        4XX: { $ref: "#/components/responses/Refused" }
        "503": { $ref: "#/components/responses/Later" }
        "507": { $ref: "#/components/responses/Refused" }
    patch:
      operationId: sendKeys
      summary: Send the next piece of an eval.keys
      description: The status is 202 while more is to come, and 201 once the keys are stored.
      parameters:
        - name: offset
          in: query
          required: true
          description: Where the piece starts. It is `received`, or 0 to start again.
          schema: { $ref: "#/components/schemas/Count" }
      requestBody: { $ref: "#/components/requestBodies/File" }
      responses:
        "201": { $ref: "#/components/responses/Keys" }
        "202": { $ref: "#/components/responses/Keys" }
        4XX: { $ref: "#/components/responses/Refused" }
        "503": { $ref: "#/components/responses/Later" }
        "507": { $ref: "#/components/responses/Refused" }
    delete:
      operationId: deleteKeys
      summary: Delete keys
      responses:
        "204": { description: Deleted }
        4XX: { $ref: "#/components/responses/Refused" }
  /v1/jobs:
    get:
      operationId: listJobs
      summary: Your jobs
      responses:
        "200":
          description: In no order
          content:
            application/json:
              schema:
                type: object
                required: [jobs]
                properties:
                  jobs: { type: array, items: { $ref: "#/components/schemas/Job" } }
        4XX: { $ref: "#/components/responses/Refused" }
  /v1/jobs/{id}:
    parameters:
      - $ref: "#/components/parameters/Job"
    get:
      operationId: getJob
      summary: A job's progress
      parameters:
        - name: wait
          in: query
          description: Wait this many seconds for the job to end. More than 10 counts as 10.
          schema: { $ref: "#/components/schemas/Count" }
      responses:
        "200":
          description: The job
          content:
            application/json: { schema: { $ref: "#/components/schemas/Job" } }
        4XX: { $ref: "#/components/responses/Refused" }
    delete:
      operationId: deleteJob
      summary: Cancel a job if it has not ended, and delete it with its answer
      responses:
        "204": { description: Deleted }
        4XX: { $ref: "#/components/responses/Refused" }
  /v1/jobs/{id}/answer:
    parameters:
      - $ref: "#/components/parameters/Job"
    get:
      operationId: getAnswer
      summary: The encrypted answer of a job that is done
      parameters:
        - name: offset
          in: query
          description: The bytes to skip, to resume a broken download
          schema: { $ref: "#/components/schemas/Count" }
      responses:
        "200": { $ref: "#/components/responses/File" }
        4XX: { $ref: "#/components/responses/Refused" }
components:
  securitySchemes:
    token:
      type: http
      scheme: bearer
      description: A line of the server's `--token-file`. A server with none needs none, and serves only its own machine.
  parameters:
    Model: { name: model, in: path, required: true, schema: { $ref: "#/components/schemas/Name" } }
    Job: { name: id, in: path, required: true, schema: { $ref: "#/components/schemas/Name" } }
  requestBodies:
    File:
      required: true
      content:
        application/octet-stream: { schema: { type: string, format: binary } }
  responses:
    File:
      description: One of Hyphen's files
      content:
        application/octet-stream: { schema: { type: string, format: binary } }
    Keys:
      description: The keys
      content:
        application/json: { schema: { $ref: "#/components/schemas/Keys" } }
    Status:
      description: It is so
      content:
        application/json:
          schema: { type: object, required: [status], properties: { status: { type: string } } }
    Refused:
      description: Refused
      content:
        application/json: { schema: { $ref: "#/components/schemas/Refusal" } }
    Later:
      description: Not now
      headers:
        Retry-After: { description: In seconds, schema: { type: integer } }
      content:
        application/json: { schema: { $ref: "#/components/schemas/Refusal" } }
  schemas:
    Name: { type: string, pattern: "^[A-Za-z0-9_-][A-Za-z0-9_.-]{0,63}$" }
    Count: { type: integer, format: int64, minimum: 0 }
    Models:
      type: object
      required: [models, max_inputs, max_query_bytes]
      properties:
        models:
          type: array
          items:
            type: object
            required: [name, fingerprint, key_bytes]
            properties:
              name: { $ref: "#/components/schemas/Name" }
              fingerprint: { type: string, description: It changes whenever the client file does. }
              key_bytes: { $ref: "#/components/schemas/Count" }
        max_inputs: { $ref: "#/components/schemas/Count" }
        max_query_bytes: { $ref: "#/components/schemas/Count" }
    Keys:
      type: object
      required: [name, state, received]
      properties:
        name: { $ref: "#/components/schemas/Name" }
        state: { type: string, enum: [partial, stored] }
        received: { $ref: "#/components/schemas/Count" }
    Job:
      type: object
      required: [id, state, progress]
      properties:
        id: { $ref: "#/components/schemas/Name" }
        state: { type: string, enum: [queued, loading_keys, running, done, failed] }
        progress: { type: number, minimum: 0, maximum: 1, description: The share of this state's work that is done }
        seconds:
          type: object
          description: Where the time went, for a job that is done and has seen no restart
          required: [queued, keys, running]
          properties:
            queued: { type: number }
            keys: { type: number }
            running: { type: number }
        error: { $ref: "#/components/schemas/Refusal" }
    Refusal:
      type: object
      required: [code, message]
      properties:
        message: { type: string, description: "The cause, and what to do" }
        code:
          type: string
          description: |
            | Status | Codes |
            | --- | --- |
            | 400 | `bad_request`; `bad_file`: damaged, truncated or of another kind |
            | 401, 403 | `unauthorized`; `forbidden`: a browser or a proxy, at a service with no tokens |
            | 404 | `unknown_route`, `unknown_model`, `unknown_keys`, `unknown_job` |
            | 408 | `stalled` |
            | 409 | `mismatch`: for other keys or parameters; `model_changed`; `wrong_offset`; `busy`; `no_answer`; `too_many_keys` |
            | 413 | `too_large` |
            | 429 | `queue_full` |
            | 500, 503, 507 | `internal`, `unavailable`, `disk_full` |
