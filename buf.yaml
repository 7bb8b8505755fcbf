version: v2
modules:
  - path: proto
lint:
  use: [STANDARD]
  # Streams carry one frame type both ways, and a view is the same for Get and Watch.
  except: [RPC_REQUEST_RESPONSE_UNIQUE, RPC_REQUEST_STANDARD_NAME, RPC_RESPONSE_STANDARD_NAME]
breaking:
  use: [FILE]
