// Which option of the kernel's configuration builds a module. Only the kernel's Makefiles say so for certain, and they
// are rarely installed. So the option is inferred from the module's name, and every message must say that.
import type { ConfigSetting, KernelConfig } from '../../../kernel/rules/config.js';

/** How options are usually named when they are not simply the module's name in capitals. */
const CONVENTIONS: [module: RegExp, symbol: string][] = [
  [/^.+$/, '$&_FS'],
  [/^.+$/, 'BLK_DEV_$&'],
  [/^.+$/, 'CRYPTO_$&'],
  [/^.+$/, 'DRM_$&'],
  [/^.+$/, 'SENSORS_$&'],
  [/^.+$/, 'USB_SERIAL_$&'],
  [/^(SCH|CLS|ACT)_.+/, 'NET_$&'],
  [/^TCP_(.+)/, 'TCP_CONG_$1'],
  [/^XT_(.+)/, 'NETFILTER_XT_MATCH_$1'],
  [/^XT_(.+)/, 'NETFILTER_XT_TARGET_$1'],
  [/^IPTABLE_(.+)/, 'IP_NF_$1'],
  [/^IP6TABLE_(.+)/, 'IP6_NF_$1'],
];

/** Modules that are often asked for, and whose options follow no convention. */
const IRREGULAR: ReadonlyMap<string, string> = new Map([
  ['8021q', 'VLAN_8021Q'],
  ['br_netfilter', 'BRIDGE_NETFILTER'],
  ['dm_mod', 'BLK_DEV_DM'],
  ['i2c_dev', 'I2C_CHARDEV'],
  ['ip6_tables', 'IP6_NF_IPTABLES'],
  ['ip_tables', 'IP_NF_IPTABLES'],
  ['msr', 'X86_MSR'],
  ['sg', 'CHR_DEV_SG'],
  ['uinput', 'INPUT_UINPUT'],
  ['usbserial', 'USB_SERIAL'],
  ['uvcvideo', 'USB_VIDEO_CLASS'],
  ['vhci_hcd', 'USBIP_VHCI_HCD'],
]);

/** Undefined if no option fits the name, or if several do and none is the name itself. */
export function likelySetting(config: KernelConfig, module: string): ConfigSetting | undefined {
  if (!/^\w+$/.test(module) || module === module.toUpperCase()) return undefined;
  const name = module.toUpperCase();
  const settings = (symbols: string[]): ConfigSetting[] =>
    symbols
      .flatMap((symbol) => config.setting(symbol) ?? [])
      .filter(({ value }) => value === null || value === 'y' || value === 'm');
  const [exact] = settings([IRREGULAR.get(module) ?? name]);
  const conventional = settings(
    CONVENTIONS.filter(([pattern]) => pattern.test(name)).map(([pattern, symbol]) => name.replace(pattern, symbol)),
  );
  return exact ?? (conventional.length === 1 ? conventional[0] : undefined);
}
