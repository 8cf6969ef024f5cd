-- A text block in course 2. Block 1 is the site's, and block 9 is on student1's dashboard.
INSERT INTO mdl_block_instances (id, blockname, parentcontextid) VALUES (900, 'html', 13);
INSERT INTO mdl_bigbluebuttonbn (id, course, name) VALUES (900, 2, 'Room');
INSERT INTO mdl_course_modules (id, course, module, instance) VALUES (9001, 2, 2, 900);
INSERT INTO mdl_bigbluebuttonbn_recordings (id, bigbluebuttonbnid) VALUES (7, 900);
DELETE FROM mdl_feedback_completed;
INSERT INTO mdl_reportbuilder_report (id, contextid) VALUES (900, 13);
