INSERT INTO mdl_enrol (id, enrol, courseid) VALUES (900, 'manual', 8), (901, 'self', 8);
INSERT INTO mdl_user_enrolments (id, enrolid, userid) VALUES (9000, 900, 10), (9001, 900, 11), (9002, 900, 5);
