//! Decides which addresses a fetch may dial. Whoever submits a URL must not reach what only this server can.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::str::FromStr;
use std::sync::LazyLock;

use ipnet::IpNet;

/// What IANA sets aside for private, local, shared, documentary and other special use.
const SPECIAL_USE: &str = "0.0.0.0/8 10.0.0.0/8 100.64.0.0/10 127.0.0.0/8 169.254.0.0/16 172.16.0.0/12 192.0.0.0/24 \
    192.0.2.0/24 192.88.99.0/24 192.168.0.0/16 198.18.0.0/15 198.51.100.0/24 203.0.113.0/24 224.0.0.0/3 \
    ::/3 4000::/2 8000::/1 2001::/23 2001:db8::/32 2002::/16 3fff::/20";

/// The hosts and networks that may be reached although they are not public.
#[derive(Clone, Debug, Default)]
pub struct Guard {
    hosts: Vec<String>,
    networks: Vec<IpNet>,
}

/// It names the host and not its address, which would tell a stranger about the network.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{0} is a private, loopback or link-local address, and DOCVAULT_FETCH_ALLOW does not name it")]
pub struct Blocked(String);

impl Guard {
    /// Those of `host`'s addresses that may be dialled. There is at least one.
    pub fn permitted(&self, host: &str, addresses: impl IntoIterator<Item = IpAddr>) -> Result<Vec<IpAddr>, Blocked> {
        let is_named = self.hosts.iter().any(|named| named.eq_ignore_ascii_case(host.trim_end_matches('.')));
        let is_permitted = |address: &IpAddr| {
            let address = unwrapped(*address);
            is_named || is_public(address) || self.networks.iter().any(|network| network.contains(&address))
        };
        let permitted: Vec<_> = addresses.into_iter().filter(is_permitted).collect();
        if permitted.is_empty() { Err(Blocked(host.into())) } else { Ok(permitted) }
    }
}

impl FromStr for Guard {
    type Err = &'static str;

    fn from_str(list: &str) -> Result<Self, Self::Err> {
        let mut guard = Self::default();
        for entry in list.split([',', ' ']).filter(|entry| !entry.is_empty()) {
            let address = entry.trim_matches(['[', ']']).parse::<IpAddr>();
            match entry.parse::<IpNet>().or(address.map(IpNet::from)) {
                Ok(network) => guard.networks.push(network),
                Err(_) if entry.chars().all(|c| c.is_ascii_alphanumeric() || "-._".contains(c)) => {
                    guard.hosts.push(entry.trim_end_matches('.').into());
                }
                Err(_) => return Err("list host names, addresses or CIDR networks, without ports"),
            }
        }
        Ok(guard)
    }
}

fn is_public(address: IpAddr) -> bool {
    static NETWORKS: LazyLock<Vec<IpNet>> = LazyLock::new(|| {
        SPECIAL_USE.split_whitespace().map(|network| network.parse().expect("the list holds networks")).collect()
    });
    !NETWORKS.iter().any(|network| network.contains(&address))
}

/// The IPv4 address that a mapped or a NAT64 address stands for.
fn unwrapped(address: IpAddr) -> IpAddr {
    const NAT64: Ipv6Addr = Ipv6Addr::new(0x64, 0xff9b, 0, 0, 0, 0, 0, 0);
    match address {
        IpAddr::V6(v6) if v6.to_bits() >> 32 == NAT64.to_bits() >> 32 => {
            Ipv4Addr::from_bits(v6.to_bits() as u32).into()
        }
        _ => address.to_canonical(),
    }
}
