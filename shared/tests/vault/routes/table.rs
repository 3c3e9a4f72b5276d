//! Who may use each route. The right caller goes down the list, so whatever takes something away comes late.

use self::Who::*;

#[derive(Clone, Copy, PartialEq)]
pub enum Who {
    /// It needs no credential.
    Anyone,
    /// It checks a secret of its own. The row sends a wrong one, which gets this status.
    Holder(u16),
    /// Any user, on what is theirs or their team's.
    Members,
    /// As `Members`, where the owner's reply holds something that others' must not.
    MembersFiltered,
    /// Any user of the team that the thing belongs to.
    Team,
    /// Whoever may see the document.
    Readers,
    /// The document's owner and admins. Other readers are told so.
    Managers,
    /// For anyone else it does not exist.
    OwnerOrAdmins,
    OwnerAlone,
    /// It is the lower member's own, from when they could see the document.
    FormerReader,
    Admins,
    /// As `Admins`, on a thing of one team.
    AdminsOfTheTeam,
}

/// A request, the scope that it needs, who may send it, and its body. `Scene` fills in each `$name`.
pub type Route = (&'static str, &'static str, Who, &'static str);

#[rustfmt::skip]
pub const ROUTES: &[Route] = &[
    ("GET /health", "", Anyone, ""),
    ("GET /openapi.json", "", Anyone, ""),
    ("GET /auth/config", "", Anyone, ""),
    ("POST /auth/revoke", "", Anyone, r#"{"token": "dva_alpha_1_2"}"#),
    ("POST /auth/token", "", Holder(401), r#"{"code": "dvc_alpha_1_2"}"#),
    ("GET /shared/$altered_share", "", Holder(404), ""),
    ("GET /signed/$altered_link", "", Holder(403), ""),
    ("PUT /signed/$altered_link", "", Holder(403), ""),
    ("GET /me", "read", Members, ""),
    ("POST /auth/codes", "read", Members, ""),

    ("GET /documents", "read", MembersFiltered, ""),
    ("GET /documents?q=gaskets", "read", MembersFiltered, ""),
    ("GET /documents?duplicates_of=$secret", "read", Readers, ""),
    ("GET /tags", "read", MembersFiltered, ""),
    ("GET /collections", "read", MembersFiltered, ""),
    ("GET /facets", "read", MembersFiltered, ""),
    ("GET /totals?by=issuer", "read", MembersFiltered, ""),
    ("POST /search", "read", MembersFiltered, r#"{"query": "gaskets"}"#),
    ("POST /search", "read", MembersFiltered, r#"{"query": "gaskets", "mode": "semantic", "filter": {"document_ids": ["$secret"]}}"#),
    ("GET /documents/$secret", "read", Readers, ""),
    ("GET /documents/$secret/file", "read", Readers, ""),
    ("GET /documents/$secret/text", "read", Readers, ""),
    ("GET /documents/$secret/versions", "read", Readers, ""),
    ("GET /documents/$secret/related", "read", Readers, ""),
    ("GET /documents/$open/related", "read", Team, ""),
    ("GET /documents/$secret/pages/$1/image?size=thumbnail", "read", Readers, ""),
    ("GET /documents/$secret/pages/$1/boxes?quote=gaskets", "read", Readers, ""),
    ("PATCH /documents/$secret", "write", Managers, r#"{"summary": "Changed."}"#),
    ("POST /documents/$secret/share", "write", Managers, ""),
    ("GET /documents/$secret/shares", "read", Managers, ""),
    ("DELETE /documents/$secret/shares/$share", "write", Managers, ""),
    ("POST /documents?path=new.txt&session_id=mine", "write", Members, "Words."),
    ("POST /uploads", "write", Members, r#"{"path": "signed.txt", "size": 1}"#),

    ("POST /chat", "chat", MembersFiltered, r#"{"message": "$question"}"#),
    ("POST /chat", "chat", MembersFiltered, r#"{"message": "How much did we spend in total?"}"#),
    ("GET /chat", "chat", MembersFiltered, ""),
    ("GET /chat/$talk", "chat", OwnerAlone, ""),
    ("GET /chat/$old", "chat", FormerReader, ""),
    ("PATCH /chat/$talk", "chat", OwnerAlone, r#"{"title": "Changed"}"#),

    ("GET /clients", "read", Members, ""),
    ("GET /clients/$client", "read", Team, ""),
    ("POST /clients", "admin", Admins, r#"{"name": "Cedar"}"#),
    ("PATCH /clients/$client", "admin", AdminsOfTheTeam, r#"{"name": "Changed"}"#),
    ("DELETE /clients/$client", "admin", AdminsOfTheTeam, ""),
    ("GET /keys", "admin", Members, ""),
    ("POST /keys", "admin", Admins, r#"{"user": "new@example.com"}"#),
    ("DELETE /keys/$key", "admin", OwnerOrAdmins, ""),
    ("GET /users", "admin", Admins, ""),
    ("POST /users", "admin", Admins, r#"{"email": "newer@example.com"}"#),
    ("GET /users/$lower", "admin", AdminsOfTheTeam, ""),
    ("PATCH /users/$lower", "admin", AdminsOfTheTeam, r#"{"level": 7}"#),
    ("DELETE /users/$lower", "admin", AdminsOfTheTeam, ""),
    ("GET /reindex", "admin", Members, ""),
    ("POST /reindex", "admin", Admins, ""),

    ("DELETE /chat/$talk", "chat", OwnerAlone, ""),
    ("POST /documents/$secret/reprocess", "write", Managers, ""),
    ("DELETE /documents/$secret", "write", Managers, ""),
    ("POST /documents/$secret/restore", "write", Managers, ""),
    ("DELETE /documents/$secret?purge=true", "write", Managers, ""),
];
