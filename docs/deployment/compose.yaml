services:
  lasdesign:
    build: ../..
    restart: unless-stopped
    init: true
    read_only: true
    tmpfs: [/tmp]
    environment:
      LASDESIGN_BASE_PATH: lasdesign
      LASDESIGN_TIME_LIMIT: "60"
      LASDESIGN_WORKERS: "4"

  # The only way in: the app itself has no password.
  proxy:
    image: nginx:stable-alpine
    restart: unless-stopped
    depends_on: [lasdesign]
    ports: ["8080:80"]
    volumes:
      - ./nginx.conf:/etc/nginx/conf.d/default.conf:ro
      - ./passwords:/etc/nginx/passwords:ro
