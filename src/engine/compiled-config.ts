// Compiles a loaded configuration into the keys, policy, sites and providers that requests use.
import { type Config, hasSignIn, type LoadedConfig, namedGroups } from "../config/config.ts";
import { sha256 } from "../crypto/digest.ts";
import { Keyring } from "../crypto/keyring.ts";
import { Signer } from "../crypto/signer.ts";
import { TrustedProxies } from "../http/ip-address.ts";
import { type Frame, frameOf } from "../pages/layout.tsx";
import { SERVICE_TOKEN, SERVICE_TOKEN_AS_PASSWORD } from "../policy/credential-kinds.ts";
import { Policy } from "../policy/policy.ts";
import type { Network, Provider } from "../signin/provider.ts";
import { createProviders } from "../signin/providers.ts";
import { passwordKey } from "./credentials/basic.ts";
import { type Credential, createCredential } from "./credentials/credential.ts";
import { Sites } from "./site.ts";
import { atOnce, type Steps } from "./slices.ts";

/** One configuration, compiled. A reload builds a complete new one and then swaps it in. */
export interface CompiledConfig extends LoadedConfig {
  readonly keyring: Keyring;
  readonly signer: Signer;
  readonly policy: Policy;
  readonly sites: Sites;
  readonly proxies: TrustedProxies;
  readonly providers: ReadonlyMap<string, Provider>;
  /** By the key's hash, so that finding one takes no time that depends on the key, and again by `passwordKey`. */
  readonly apiKeys: ReadonlyMap<string, Credential>;
  readonly hasSignIn: boolean;
  /** The groups that an allow entry, a role or a rule names. */
  readonly namedGroups: ReadonlySet<string>;
  readonly frame: Frame;
}

export function compileConfig(loaded: LoadedConfig, network: Network): CompiledConfig {
  return atOnce(compileInSteps(loaded, network));
}

export function* compileInSteps(loaded: LoadedConfig, network: Network): Steps<CompiledConfig> {
  const { config } = loaded;
  const sites = yield* Sites.compile(config);
  const keyring = new Keyring(config.secret);
  const policy = new Policy(config, loaded.lastGoodAllow);
  return {
    ...loaded,
    keyring,
    signer: new Signer(keyring),
    policy,
    sites,
    proxies: new TrustedProxies(config.trustedProxies),
    providers: createProviders(config, network),
    apiKeys: compileKeys(config, policy),
    hasSignIn: hasSignIn(config),
    namedGroups: namedGroups(config),
    frame: frameOf(loaded),
  };
}

function compileKeys({ apiKeys }: Config, policy: Policy): Map<string, Credential> {
  return new Map(
    apiKeys.flatMap(({ name, key, roles, permissions, apps }) => {
      const principal = policy.service(name, roles, permissions);
      const service = createCredential({ principal, kind: SERVICE_TOKEN, owner: principal.id, apps });
      const password = createCredential({ ...service, kind: SERVICE_TOKEN_AS_PASSWORD });
      const hashes = key.map((secret) => sha256(secret.reveal()));
      return hashes.flatMap((hash) => [[hash, service] as const, [passwordKey(hash), password] as const]);
    }),
  );
}
