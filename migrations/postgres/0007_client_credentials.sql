-- JSON. Like the token, it is stored only for a backend that was attached while serving.
ALTER TABLE backends ADD COLUMN client_credentials TEXT;
