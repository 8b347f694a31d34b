CREATE TABLE accounts (
    name text PRIMARY KEY,
    role text NOT NULL CHECK (role IN ('viewer', 'pilot', 'controller', 'researcher', 'admin')),
    password_hash text NOT NULL,
    created_at timestamptz NOT NULL DEFAULT now()
);

-- Browser sessions, API tokens and pilot links. Only a hash of each secret is kept.
CREATE TABLE credentials (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    kind text NOT NULL CHECK (kind IN ('session', 'token', 'link')),
    secret_hash bytea NOT NULL UNIQUE,
    account text NOT NULL REFERENCES accounts ON DELETE CASCADE,
    label text NOT NULL,
    berth text CHECK ((berth IS NOT NULL) = (kind = 'link')),
    created_at timestamptz NOT NULL DEFAULT now(),
    expires_at timestamptz
);
