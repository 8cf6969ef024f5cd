INSERT INTO mdl_lesson_timer (id, lessonid, userid) VALUES (1, 1, 3), (2, 1, 3), (3, 1, 4);
INSERT INTO mdl_lesson_attempts (id, lessonid, pageid, userid) VALUES (1, 1, 2, 3), (2, 1, 2, 4), (3, 1, 3, 3), (4, 1, 3, 4);
