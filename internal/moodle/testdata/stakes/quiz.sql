INSERT INTO mdl_quiz (id, course, name) VALUES (9, 3, 'Taught by student1');
INSERT INTO mdl_course_modules (id, course, module, instance) VALUES (9001, 3, 19, 9);
INSERT INTO mdl_context (id, contextlevel, instanceid, path, depth) SELECT 9001, 70, 9001, path || '/9001', depth + 1 FROM mdl_context WHERE id = 14;
INSERT INTO mdl_quiz_attempts (id, quiz, userid, preview) VALUES (101, 2, 3, 0), (102, 2, 4, 0), (103, 2, 5, 1), (104, 2, 2, 1), (105, 9, 4, 0);
INSERT INTO mdl_quiz_overrides (id, quiz, userid) VALUES (5, 2, 4), (6, 2, 3);
