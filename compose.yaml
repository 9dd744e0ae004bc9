services:
  w3lab:
    build: .
    image: w3lab
    pull_policy: build
    # The variables come from the file .env beside this one, or from your shell.
    ports: # The address and the port are the host's. Inside, the server keeps the image's.
      - "${W3LAB_ADDRESS:-}:${W3LAB_PORT:-5006}:5006"
    environment:
      - W3LAB_PASSWORD
      - W3LAB_NO_PASSWORD
      - W3LAB_PREFIX
      - W3LAB_ALLOW_ORIGIN
      - W3LAB_WORKERS
      - W3LAB_JOB_SECONDS
      - W3LAB_JOB_MEGABYTES=${W3LAB_JOB_MEGABYTES:-1000}
      - W3LAB_CACHE_MEGABYTES
      - W3LAB_ON_DEMAND
      - W3LAB_KERNELS
      - W3LAB_PROCESSOR
      - W3LAB_START_METHOD
      # A bare name without a value would unset the image's own, so these repeat it.
      - W3LAB_CACHE=${W3LAB_CACHE:-/data/maps}
      - W3LAB_MODELS=${W3LAB_MODELS:-/data/models}
      - W3LAB_LESSONS=${W3LAB_LESSONS:-/data/lessons}
      - W3LAB_NO_BROWSER=${W3LAB_NO_BROWSER:-1}
    volumes:
      - data:/data # models/, lessons/ and maps/
    mem_limit: 4g
    memswap_limit: 4g
    read_only: true
    init: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    restart: unless-stopped

volumes:
  data:
