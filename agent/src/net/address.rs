//! Which addresses a peer may make the agent contact.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use ipnet::IpNet;

/// Public addresses are allowed, and others only where the operator has said so.
#[derive(Clone, Debug, Default)]
pub struct AddressRule {
    hosts: Vec<String>,
    networks: Vec<IpNet>,
    loopback: bool,
}

impl AddressRule {
    pub fn new(allowed: &[String], loopback: bool) -> Result<Self, String> {
        let mut rule = Self { loopback, ..Self::default() };
        for entry in allowed.iter().map(|entry| entry.trim()) {
            let is_name = !entry.is_empty()
                && entry.bytes().all(|byte| byte.is_ascii_alphanumeric() || b".-_".contains(&byte));
            match network(entry) {
                Some(network) => rule.networks.push(network),
                None if is_name => rule.hosts.push(entry.to_ascii_lowercase()),
                None => {
                    return Err(format!(
                        "allow_outbound lists `{entry}`, which is not a host name, an address or a CIDR range"
                    ));
                }
            }
        }
        Ok(rule)
    }

    /// Whether `host`, which resolved to `address`, may be contacted.
    pub fn allows(&self, host: &str, address: IpAddr) -> bool {
        let address = address.to_canonical();
        let public = match address {
            IpAddr::V4(address) => is_public_v4(address),
            IpAddr::V6(address) => is_public_v6(address),
        };
        public
            || (self.loopback && address.is_loopback())
            || self.networks.iter().any(|network| network.contains(&address))
            || self.hosts.iter().any(|allowed| allowed.eq_ignore_ascii_case(host))
    }
}

/// An address or a CIDR range, as the settings write them.
pub(super) fn network(text: &str) -> Option<IpNet> {
    let address = || text.trim_matches(['[', ']']).parse::<IpAddr>().ok().map(IpNet::from);
    text.parse().ok().or_else(address)
}

fn is_public_v4(address: Ipv4Addr) -> bool {
    // This network, carrier-grade NAT, protocol assignments, benchmarking, multicast and reserved.
    let special = matches!(
        address.octets(),
        [0, ..] | [100, 64..=127, ..] | [192, 0, 0, _] | [198, 18..=19, ..] | [224..=255, ..]
    );
    !(special
        || address.is_private()
        || address.is_loopback()
        || address.is_link_local()
        || address.is_documentation())
}

fn is_public_v6(address: Ipv6Addr) -> bool {
    let embedded =
        |high: u16, low: u16| is_public_v4((u32::from(high) << 16 | u32::from(low)).into());
    match address.segments() {
        // NAT64 and 6to4 lead to the IPv4 address inside.
        [0x64, 0xff9b, 0, 0, 0, 0, high, low] | [0x2002, high, low, ..] => embedded(high, low),
        // Teredo and other protocol assignments, and documentation.
        [0x2001, 0..=0x1ff | 0xdb8, ..] => false,
        [first, ..] => first & 0xe000 == 0x2000,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn allows(rule: &AddressRule, host: &str, address: &str) -> bool {
        rule.allows(host, address.parse().unwrap())
    }

    #[test]
    fn only_public_addresses_pass_by_default() {
        let rule = AddressRule::default();
        let refused = "127.0.0.1 0.0.0.0 10.1.2.3 172.16.0.1 192.168.1.1 169.254.1.1 100.64.0.1 224.0.0.1 255.255.255.255 \
                       :: ::1 fe80::1 fd00::1 ff02::1 ::ffff:10.0.0.1 ::10.0.0.1 64:ff9b::a00:1 2002:7f00:1::1 2001::1";
        for address in refused.split_whitespace() {
            assert!(!allows(&rule, "h", address), "{address}");
        }
        for address in
            ["172.32.0.1", "100.128.0.1", "2a00::1", "::ffff:172.32.0.1", "64:ff9b::ac20:1"]
        {
            assert!(allows(&rule, "h", address), "{address}");
        }
    }

    #[test]
    fn the_operator_opens_just_what_is_listed() {
        let rule = AddressRule::new(
            &["10.1.0.0/16".into(), "Wallet.Internal".into(), "fd00::1".into()],
            true,
        )
        .unwrap();
        assert!(
            allows(&rule, "h", "10.1.2.3")
                && allows(&rule, "h", "fd00::1")
                && allows(&rule, "h", "::1")
        );
        assert!(allows(&rule, "wallet.internal", "192.168.0.9"));
        assert!(!allows(&rule, "h", "10.2.0.1") && !allows(&rule, "h", "192.168.0.9"));
        assert!(AddressRule::new(&["http://h".into()], false).is_err());
    }
}
