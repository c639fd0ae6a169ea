# The signing service. Mount a config at /etc/sealwright/sealwright.json; see docs/service.md.
FROM node:22-bookworm AS build
WORKDIR /src
COPY . .
# The full image has the compiler that the PKCS#11 binding needs. Installing also builds dist/.
RUN npm ci && npm prune --omit=dev --ignore-scripts

FROM node:22-bookworm-slim
WORKDIR /opt/sealwright
COPY --from=build /src/package.json /src/config.schema.json /src/LICENSE ./
COPY --from=build /src/node_modules node_modules
COPY --from=build /src/dist dist
RUN install -d -o node -g node /var/lib/sealwright
USER node
VOLUME /var/lib/sealwright
EXPOSE 8080
HEALTHCHECK CMD ["node", "-e", "fetch('http://127.0.0.1:8080/healthz').then((r) => process.exit(r.ok ? 0 : 1))"]
ENTRYPOINT ["node", "/opt/sealwright/dist/cli.js", "--config", "/etc/sealwright/sealwright.json"]
CMD ["serve", "--host", "0.0.0.0", "--port", "8080"]
