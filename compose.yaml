services:
  w3lab:
    build: .
    image: w3lab
    pull_policy: build
    ports:
      - "${W3LAB_PORT:-5006}:5006"
    environment: # taken from your shell, or from a file .env beside this one
      - W3LAB_PASSWORD
      - W3LAB_PREFIX
      - W3LAB_ALLOW_ORIGIN
      - W3LAB_WORKERS
      - W3LAB_JOB_SECONDS
      - W3LAB_CACHE_MEGABYTES
      - W3LAB_JOB_MEGABYTES=${W3LAB_JOB_MEGABYTES:-1000}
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
