CREATE TABLE mdl_block_configurable_reports (id bigint PRIMARY KEY, courseid bigint);
INSERT INTO mdl_block_configurable_reports VALUES (1, 4);
