INSERT INTO mdl_user (id, username, suspended) VALUES (900, 'suspended', 1);
