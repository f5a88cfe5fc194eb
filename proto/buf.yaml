version: v2
lint:
  use:
    - STANDARD
  except:
    # The service is called Planner.
    - SERVICE_SUFFIX
    # An operation answers with the resource itself, the same message as over REST.
    - RPC_RESPONSE_STANDARD_NAME
    - RPC_REQUEST_RESPONSE_UNIQUE
breaking:
  use:
    - FILE
