CREATE TABLE mdl_diary (id bigint PRIMARY KEY, course bigint, name text);
CREATE TABLE mdl_diary_entries (id bigint PRIMARY KEY, diaryid bigint);
INSERT INTO mdl_modules (id, name) VALUES (900, 'diary');
INSERT INTO mdl_diary VALUES (11, 2, 'Diary');
INSERT INTO mdl_diary_entries VALUES (5, 11), (6, 11);
INSERT INTO mdl_course_modules (id, course, module, instance) VALUES (9001, 2, 900, 11);
