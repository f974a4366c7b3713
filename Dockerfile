FROM node:22-bookworm-slim AS build
WORKDIR /opt/foyer
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY tsconfig.json LICENSE ./
COPY scripts scripts
COPY src src
# This Node has SQLite built in, and the command's bundle holds the gateway.
RUN npm run build \
 && npm prune --omit=dev --omit=peer --ignore-scripts --no-audit --no-fund \
 && find node_modules dist -type f \( -name '*.map' -o -name '*.d.ts' -o -name '*.d.cts' -o -name '*.d.mts' \) -delete \
 && rm -r dist/gateway dist/prebuilds src scripts tsconfig.json package-lock.json

FROM node:22-bookworm-slim
COPY --from=build /opt/foyer /opt/foyer
RUN ln -s /opt/foyer/dist/cli/main.js /usr/local/bin/foyer && install -d -o 1000 -g 1000 -m 700 /foyer/data
# The image's `node` user, by number so that Kubernetes can tell that it is not root.
USER 1000:1000
WORKDIR /foyer
VOLUME /foyer/data
EXPOSE 4180
ENV FOYER_HEALTH_URL=http://127.0.0.1:4180/_foyer/readyz
HEALTHCHECK --interval=15s --timeout=5s --start-period=30s \
  CMD ["node", "-e", "fetch(process.env.FOYER_HEALTH_URL).then(({ ok }) => process.exit(ok ? 0 : 1), () => process.exit(1))"]
ENTRYPOINT ["foyer"]
CMD ["serve"]
