//! The content security policy: the app runs only its own files, and calls only its server and the listed origins.

use std::fmt;
use std::str::FromStr;

use reqwest::Url;

use crate::page::ADD_SLASH_HASH;

/// Where the app may send requests besides its own server: on AWS, the bucket and the sign-in service.
#[derive(Clone, Debug, Default)]
pub struct Origins(Vec<String>);

#[derive(Debug)]
pub struct InvalidOrigin(String);

impl fmt::Display for InvalidOrigin {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "DOCVAULT_WEB_CONNECT lists {:?}, which is not an origin such as https://example.com", self.0)
    }
}

impl std::error::Error for InvalidOrigin {}

/// A URL's host may hold signs, such as `;` and `*`, that mean something in a policy.
fn origin_of(address: &str) -> Option<String> {
    let url = Url::parse(address).ok().filter(|url| matches!(url.scheme(), "http" | "https"))?;
    let origin = url.origin().ascii_serialization();
    origin.chars().all(|sign| sign.is_ascii_alphanumeric() || "-.:/".contains(sign)).then_some(origin)
}

impl FromStr for Origins {
    type Err = InvalidOrigin;

    fn from_str(list: &str) -> Result<Self, InvalidOrigin> {
        let addresses = list.split([' ', ',']).filter(|address| !address.is_empty());
        let origins = addresses.map(|address| origin_of(address).ok_or_else(|| InvalidOrigin(address.into())));
        origins.collect::<Result<_, _>>().map(Self)
    }
}

impl Origins {
    pub fn admit(&mut self, address: &str) {
        let new = origin_of(address).filter(|origin| !self.0.contains(origin));
        self.0.extend(new);
    }

    pub fn policy(&self) -> String {
        let others: String = self.0.iter().flat_map(|origin| [" ", origin]).collect();
        format!(
            "default-src 'none'; script-src 'self' '{ADD_SLASH_HASH}'; style-src 'self'; font-src 'self'; \
             img-src 'self' blob:; connect-src 'self'{others}; base-uri 'self'; form-action 'none'; \
             frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'"
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn listed_and_admitted_origins_may_be_called() {
        let mut origins: Origins = "https://bucket.example/, http://127.0.0.1:9000".parse().unwrap();
        origins.admit("https://id.example/oauth2/token");
        origins.admit("https://id.example/oauth2/revoke");
        let expected = "connect-src 'self' https://bucket.example http://127.0.0.1:9000 https://id.example;";
        assert!(origins.policy().contains(expected), "{}", origins.policy());
    }

    #[test]
    fn nothing_but_an_origin_gets_into_the_policy() {
        for entry in ["*", "https://*.example", "data:text/html", "https://a.example;script-src", "bucket.example"] {
            assert!(entry.parse::<Origins>().unwrap_err().to_string().contains(entry));
        }
    }
}
