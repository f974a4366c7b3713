// Loads the configuration: reads it, resolves its references, applies the schema and runs the checks.
import { dirname, extname, resolve } from "node:path";
import { loadBackends } from "./backends.ts";
import { CHECKS } from "./checks/index.ts";
import { type Config, type Environment, fileOfStore, type LoadedConfig, type Logo } from "./config.ts";
import { withTlsFiles } from "./database-url.ts";
import { domainOf } from "./email.ts";
import { EmailList } from "./email-list.ts";
import { readPeopleFile } from "./people-file.ts";
import {
  ConfigError,
  describeProblem,
  firstProblems,
  type KeyPath,
  type Problem,
  plainMessage,
  problemsOf,
} from "./problems.ts";
import { followReferences } from "./references.ts";
import { isEmoji } from "./schema/app-display.ts";
import { type FoyerConfig, type ParsedConfig, schema } from "./schema/index.ts";
import { socketListener } from "./schema/serving.ts";
import { FileError, MEGABYTE, readBytes, readText } from "./text-file.ts";
import { withWorkloadFiles } from "./workload-files.ts";
import { parseYaml, type Written } from "./yaml.ts";

/** The path of a YAML file, or the same keys as an object. */
export type ConfigSource = string | FoyerConfig;

/** Called with each file's path just before the file is read, whether or not the load then succeeds. */
export type OnRead = (path: string) => void;

/** Reads and checks the configuration and every file that it names. Throws a `ConfigError`. */
export function loadConfig(source: ConfigSource, env: Environment, onRead: OnRead = () => {}): LoadedConfig {
  const file = typeof source === "string" ? source : undefined;
  const files = file === undefined ? [] : [resolve(file)];
  const warnings: Problem[] = [];
  const written: Written =
    file === undefined ? { value: source, lineOf: () => undefined } : readConfigFile(file, onRead, warnings);
  const located = (problem: Problem): Problem => ({ ...problem, line: written.lineOf(problem.path) });
  const folder = resolve(file ? dirname(file) : ".");
  const locate = (path: string): string => {
    onRead(resolve(folder, path));
    files.push(resolve(folder, path));
    return resolve(folder, path);
  };
  const failure = (found: readonly Problem[]): ConfigError => new ConfigError(firstProblems(found).map(located), file);

  const ownFiles = file === undefined ? [] : [resolve(file)];
  const followed = followReferences(written.value, env, (path) => {
    ownFiles.push(resolve(folder, path));
    return locate(path);
  });
  if ("problem" in followed) throw failure([followed.problem]);
  const result = schema.safeParse(followed.value, { error: plainMessage });
  if (!result.success) throw failure(problemsOf(result.error, followed.value));

  const problems: Problem[] = [];
  const reading = <T>(path: KeyPath, read: () => T): T | undefined => {
    try {
      return read();
    } catch (error) {
      if (!(error instanceof FileError)) throw error;
      problems.push({ path, message: error.message });
      return undefined;
    }
  };

  const config = withDefaults(result.data, folder, env);
  const { allow, brand } = config;
  const { emailsFile } = allow;
  const people = emailsFile
    ? reading(["allow", "emailsFile"], () => readPeopleFile(locate(emailsFile), allow))
    : undefined;
  const emailSources = { written: allow.emails, file: EmailList.of(people?.emails ?? []) };
  allow.emails = emailSources.written.concat(emailSources.file);
  for (const message of people
    ? [...people.warnings, ...admittedAnyway(people.leftOut, emailSources.written, allow)]
    : []) {
    warnings.push({ path: ["allow", "emailsFile"], message });
  }
  config.workloads = withWorkloadFiles(config.workloads, reading, locate);
  const logo = reading(["brand", "logo"], () => (brand.logo ? readLogo(locate(brand.logo)) : undefined));
  const icons = new Map<string, Logo>();
  for (const [at, { name, icon }] of config.apps.entries()) {
    if (icon === undefined || isEmoji(icon)) continue;
    reading(["apps", at, "icon"], () => icons.set(name, readLogo(locate(icon), MAX_ICON_BYTES)));
  }
  loadBackends(config, { folder, ownFiles, locate, reading });

  for (const check of CHECKS) {
    check(config, {
      env,
      refuse: (path, message) => problems.push({ path, message }),
      warn: (path, message) => warnings.push({ path, message }),
    });
  }
  if (problems.length > 0) throw failure(problems);
  return {
    config,
    logo,
    icons,
    files,
    emailSources,
    errorFor: failure,
    warnings: warnings.map((warning) => describeProblem(located(warning), file)),
  };
}

/** The people file only adds to the other entries, which someone who marks a row as suspended may not expect. */
function admittedAnyway(leftOut: string[], written: EmailList, { domains }: Config["allow"]): string[] {
  const count = leftOut.filter((email) => written.has(email) || domains.includes(domainOf(email))).length;
  const fix = "remove that entry, or keep them out with `foyer users disable`";
  return count === 0 ? [] : [`allow.emails or allow.domains admits ${count} of the people whom it leaves out: ${fix}`];
}

function readConfigFile(file: string, onRead: OnRead, warnings: Problem[]): Written {
  onRead(resolve(file));
  const message = "is not UTF-8 and was read as Windows-1252: save it as UTF-8 if a name looks wrong";
  try {
    return parseYaml(
      readText(file, MEGABYTE, () => warnings.push({ path: [], message })),
      file,
    );
  } catch (error) {
    throw error instanceof FileError ? new ConfigError([{ path: [], message: error.message }]) : error;
  }
}

export function withDefaults(parsed: ParsedConfig, folder: string, env: Environment): Config {
  const { store, redis, listen, tls } = parsed;
  const file = fileOfStore(store);
  return {
    ...parsed,
    listen: listen.path === undefined ? listen : socketListener(resolve(folder, listen.path)),
    ...(tls && { tls: tls.map(({ cert, key }) => ({ cert: resolve(folder, cert), key: resolve(folder, key) })) }),
    store:
      typeof store !== "string" ? withTlsFiles(store, folder, env) : file ? `sqlite:${resolve(folder, file)}` : store,
    ...(redis && { redis: withTlsFiles(redis, folder, env) }),
    passkeys: parsed.passkeys ?? parsed.allow.invited,
    apps: parsed.apps.map((app) => ({ ...app, url: app.url ?? parsed.publicUrl })),
  };
}

const IMAGE_TYPES: Record<string, string> = {
  ".svg": "image/svg+xml",
  ".png": "image/png",
  ".jpg": "image/jpeg",
  ".jpeg": "image/jpeg",
  ".webp": "image/webp",
};

export function isImage(path: string): boolean {
  return Object.hasOwn(IMAGE_TYPES, extname(path).toLowerCase());
}

/** Icons are sent as part of the home page. */
const MAX_ICON_BYTES = MEGABYTE / 4;

function readLogo(path: string, maxBytes = MEGABYTE): Logo {
  const type = IMAGE_TYPES[extname(path).toLowerCase()];
  if (!type) throw new FileError(`${path} is not an image: name an .svg, .png, .jpg or .webp file`);
  return { type, bytes: readBytes(path, maxBytes) };
}
