ALTER TABLE accounts DROP CONSTRAINT accounts_role_check, ADD CONSTRAINT accounts_role_check
    CHECK (role IN ('viewer', 'pilot', 'controller', 'researcher', 'technician', 'admin'));

-- Who changed which account. It outlives the account, and holds no password.
CREATE TABLE account_changes (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    time timestamptz NOT NULL DEFAULT clock_timestamp(),
    account text NOT NULL,
    change text NOT NULL CHECK (change IN ('added', 'role', 'password', 'removed')),
    role text NOT NULL,  -- that it then had
    changed_by text NOT NULL
);

-- A wrong entry is withdrawn, never changed or deleted.
CREATE TABLE fender_inspections (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    berth text NOT NULL,
    fender text NOT NULL,
    time timestamptz NOT NULL,
    kind text NOT NULL CHECK (kind IN ('maintenance', 'crew')),
    condition text NOT NULL CHECK (condition IN ('sound', 'worn', 'damaged', 'repaired')),
    notes text NOT NULL,
    recorded_by text NOT NULL,
    recorded timestamptz NOT NULL DEFAULT now(),
    withdrawn_by text,
    withdrawn timestamptz
);
CREATE INDEX ON fender_inspections (berth, fender, time);
